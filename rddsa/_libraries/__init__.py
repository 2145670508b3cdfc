"""What library methods do. In: a method and its receiver's class. Out: a written model or a derived contract."""
