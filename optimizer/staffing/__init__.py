"""Who tends which stations, and which station a crew serves first. Both are chosen by paired simulation."""
