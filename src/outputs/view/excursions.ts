// The fleet's worst excursions: as a list, as places, and as files.
import type { Axis, Unit } from "../../model/axes.js";
import { metresBetween, PLACE_METRES, type Position } from "../../model/sample-batch.js";
import type { Excursion, StreamResult } from "../../model/stream.js";
import { CSV_TYPE, csvPieces } from "../csv.js";
import { jsonPieces } from "../json-pieces.js";
import { lowestLimit } from "../risk.js";

export interface FleetExcursion extends Excursion {
  axis: Axis;
  unit: Unit;
  limit: number | null;
  release: string | null;
}

export type Marked = Excursion & { unit: Unit; limit?: number | null };

export type Located = FleetExcursion & { position: Position };

/** Where several vehicles had large errors, named by the largest of those. */
export interface Place {
  largest: Located;
  vehicles: string[];
}

/** Largest first. Pooled streams only repeat their vehicles' excursions. */
export const excursionsOf = (streams: StreamResult[]): FleetExcursion[] =>
  streams
    .filter(({ vehicle }) => vehicle !== null)
    .flatMap((stream) => {
      const [{ axis, unit, release }, limit] = [stream, lowestLimit(stream)];
      // Adding to a spread object is several times slower, and a fleet has 100,000 of these.
      return stream.worst.map((each) => Object.assign({}, each, { axis, unit, limit, release }));
    })
    .sort((a, b) => b.error - a.error);

export const isLocated = (each: FleetExcursion): each is Located => each.position !== null;

/** Only the worst excursions are known here, and not where the vehicles spend their time, so chance is not tested. */
export function placesOf(largestFirst: Located[]): Place[] {
  const places: Place[] = [];
  for (const each of largestFirst) {
    if (each.vehicle === null) continue;
    const near = places.find(({ largest }) => metresBetween(largest.position, each.position) <= PLACE_METRES);
    if (near === undefined) places.push({ largest: each, vehicles: [each.vehicle] });
    else if (!near.vehicles.includes(each.vehicle)) near.vehicles.push(each.vehicle);
  }
  return places.filter(({ vehicles }) => vehicles.length > 1).sort((a, b) => b.vehicles.length - a.vehicles.length);
}

/** GeoJSON knows only longitude and latitude, so x and y are properties of a feature with no geometry. */
const featureOf = ({ position, ...properties }: FleetExcursion): object =>
  position !== null && "lat" in position
    ? { type: "Feature", geometry: { type: "Point", coordinates: [position.lon, position.lat] }, properties }
    : { type: "Feature", geometry: null, properties: { ...properties, ...position } };

const geoJsonPieces = (excursions: FleetExcursion[]): Generator<string> =>
  jsonPieces("features", excursions, (each) => JSON.stringify(featureOf(each)), { type: "FeatureCollection" });

const CSV_COLUMNS = "vehicle,axis,error,limit,time,stamp,seconds,context,lat,lon,x,y,unit,release".split(",");

const excursionPieces = (excursions: FleetExcursion[], forSpreadsheet = false): Generator<string> =>
  csvPieces(CSV_COLUMNS, excursions, (each) => [Object.assign({}, each, each.position)], forSpreadsheet);

export const DOWNLOADS = [
  { label: "GeoJSON", name: "excursions.geojson", type: "application/geo+json", pieces: geoJsonPieces },
  { label: "CSV", name: "excursions.csv", type: CSV_TYPE, pieces: excursionPieces },
];
