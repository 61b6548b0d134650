"""The chapters and worksheets that compare scenarios."""
