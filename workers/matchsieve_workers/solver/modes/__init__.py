"""What a mode asks for, in terms of problems in which every minimum must be met."""
