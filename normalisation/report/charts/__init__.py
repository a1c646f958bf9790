"""Charts described once: written as SVG for a page, or by matplotlib for a journal."""
