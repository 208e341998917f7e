// The chosen cells of the sheet on show. The active cell is the corner at which the choice began.

const listeners = [];
let active = null, corner = null;

/** A row and a column; null until the user has chosen a cell. */
export const activeCell = () => active;
export const farCorner = () => corner;
export const onSelect = (listener) => listeners.push(listener);

/** As the server takes it: the first `row` and `column`, and how many `rows` and `columns` there are. */
export function selection() {
  return active && {
    row: Math.min(active.row, corner.row),
    column: Math.min(active.column, corner.column),
    rows: Math.abs(active.row - corner.row) + 1,
    columns: Math.abs(active.column - corner.column) + 1,
  };
}

export function select(from, to = from) {
  [active, corner] = [from, to];
  for (const listener of listeners) listener();
}
