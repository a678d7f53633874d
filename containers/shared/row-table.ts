import { LIMITS } from '../../codec-core/limits.js';
import { lastIndexWhere } from './search.js';

/** A growing index: rows of named numbers in one typed array, in rising order of their first column. */
export class RowTable<Column extends string> {
  rowCount = 0;
  private cells = new Float64Array(0);

  constructor(private readonly columns: readonly Column[]) {}

  /** The first column of the last row. */
  get lastKey(): number {
    return this.rowCount === 0 ? -Infinity : this.cells[(this.rowCount - 1) * this.columns.length];
  }

  /** A full table takes no more rows, which makes seeks beyond them slower but no less exact. */
  add(row: Readonly<Record<Column, number>>): void {
    let cell = this.rowCount * this.columns.length;
    if (cell === this.cells.length) {
      if (2 * this.cells.byteLength > LIMITS.indexBytes) return;
      const grown = new Float64Array(Math.max(2 * cell, 64 * this.columns.length));
      grown.set(this.cells);
      this.cells = grown;
    }
    for (const column of this.columns) this.cells[cell++] = row[column];
    this.rowCount++;
  }

  /** The last row whose first column is at most `key`. */
  findAtOrBefore(key: number): Record<Column, number> | undefined {
    const { cells, columns } = this;
    const row = lastIndexWhere(this.rowCount, (at) => cells[at * columns.length] <= key);
    if (row < 0) return undefined;
    const entries = columns.map((column, index) => [column, cells[row * columns.length + index]]);
    return Object.fromEntries(entries);
  }
}
