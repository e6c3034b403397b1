"""Plain raster files, whatever they hold: opening, resampling and safe writing through GDAL."""
