"""The kernel that cuts JSON documents into records."""
