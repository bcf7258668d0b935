// The types of the JSON that views.py and figures.py send, and that actions.py takes.

/** Metres east and north of the map's origin. */
export type Place = [number, number];

export interface City {
  title: string;
  shifts: string[];
  unitTypes: ({ name: string } & UnitType)[];
  changes: { name: string; words: string; unit: string }[];
  hasMap: boolean;
  takesSites: boolean;
  hasTest: boolean;
  todayIsFixed: boolean;
  keepsWork: boolean;
  streets: Streets | null;
}

export interface UnitType {
  shift: string | null;
  kind: string | null;
}

export interface Streets {
  lines: Record<string, Place[][]>;
  names: { name: string; place: Place }[];
  credit: string;
}

export interface Workspace {
  status: string;
  period: { name: "train" | "test"; text: string };
  figures: Figures;
  stations: Station[];
  shifts: string[];
  posts: string[];
  whatIf: { text: string; words: string }[];
  unsaved: string | null;
  moves: ({ source: string; target: string } & UnitType)[];
  squares: Squares | null;
  plans: PlanRow[];
  hasToday: boolean;
  canUndo: boolean;
  canRedo: boolean;
  search: string | null;
}

export interface Station {
  name: string;
  place: Place | null;
  counts: number[];
  today: number[] | null;
  isNew: boolean;
  pinned: boolean;
  about: string;
}

export interface Placed {
  station: Station;
  at: L.LatLng;
}

export interface Squares {
  metres: number;
  cells: [number, number][];
  about: string[];
  layers: Record<string, { title: string; colours: string[]; keys: [string, string][] }>;
  note: string;
}

export interface Figures {
  tiles: { id: string; figure: string; what: string; note: string; tone: string }[];
  verdict: string;
  doubtful: boolean;
  warnings: string[];
  details: Detail[];
}

export type Detail = { id: string; heading: string } & (
  | { text: string }
  | { lines: string[] }
  | { headings: string[]; rows: string[][]; left: number }
);

export interface PlanRow {
  name: string;
  kind: "shown" | "today" | "kept";
  share: string;
  gain: string;
  interval: string;
  about: string;
}

export interface Move {
  source?: string;
  target?: string;
  place?: { east: number; north: number };
  position?: { latitude: number; longitude: number };
}

export type Action =
  | ({ action: "move" } & Partial<UnitType> & Move)
  | { action: "undo" | "redo" | "today" | "suggest" | "stop" }
  | { action: "pin"; station: string; pinned: boolean }
  | { action: "rank"; station: string; rank: number; to: number }
  | { action: "keep" | "delete"; name: string }
  | { action: "open"; name?: string }
  | { action: "look"; period: "train" | "test" }
  | { action: "whatif"; changes: string[] }
  | { action: "optimise"; max_moves: number | null };

/** What the map and the table of stations can ask for. */
export interface Edits {
  move(move: Move): void;
  pin(station: string, pinned: boolean): void;
  rank(station: string, rank: number, to: number): void;
  locate(station: string): void;
  putBack(): void;
}
