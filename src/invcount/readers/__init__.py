"""From files of any format to one awkward schema."""
