# Writes North Carolina's counties and New York's tracts, and mergers of them, as GeoPackages in the working folder.
# Usage: Rscript health_data.R MERGERS
suppressMessages(library(sf))

write_sets <- function(name, units, cases, people, zones) {
  units <- st_sf(cases = cases, people = people, geom = st_make_valid(st_geometry(units)))
  units <- st_cast(units[!st_is_empty(units), ], "MULTIPOLYGON")
  centres <- st_coordinates(st_centroid(st_geometry(units)))
  for (seed in seq_len(as.integer(commandArgs(TRUE)[1]))) {
    # Each unit joins the nearest of some units drawn at random, so zones are small where units are.
    set.seed(seed)
    units$zone <- apply(as.matrix(dist(centres))[, sample(nrow(units), zones)], 1, which.min)
    merged <- aggregate(units[c("cases", "people")], list(zone = units$zone), sum)
    write_sf(units, sprintf("%s-units-%d.gpkg", name, seed))
    write_sf(st_cast(merged, "MULTIPOLYGON"), sprintf("%s-zones-%d.gpkg", name, seed))
  }
}

nc <- st_transform(read_sf(system.file("shape/nc.shp", package = "sf")), 32119)
write_sets("sids", nc, nc$SID74 + nc$SID79, nc$BIR74 + nc$BIR79, 25)

# Cases without a full address were shared among tracts, so the published figures are not whole numbers.
ny <- read_sf(system.file("shapes/NY8_utm18.shp", package = "spData"))
write_sets("leukaemia", st_buffer(ny, 0), round(ny$Cases), ny$POP8, 50)
