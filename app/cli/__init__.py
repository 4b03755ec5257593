"""The volstream command."""
