"""File formats: from the bytes of CSV, XLSX, TOML and JSON to cells and the amounts in them, and back."""
