"""What the methods with the age model share: linked sites are read and solved as one group."""
