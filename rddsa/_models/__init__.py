"""What JDK methods require, return, write and call back. Each model is a small body in the IR."""
