"""The audit of the JDK models against the contracts that the JDK's bytecode gives."""
