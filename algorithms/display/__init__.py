"""What people look at: colour pictures, quick-looks, reports and layer styles."""
