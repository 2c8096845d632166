"""What users type and save: values, tables, and the error that names what is wrong with them."""
