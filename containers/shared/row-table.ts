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
  add(row: Readonly<Record<Column, number>>, index = this.rowCount): void {
    const width = this.columns.length;
    const cellCount = this.rowCount * width;
    if (cellCount === this.cells.length) {
      if (2 * this.cells.byteLength > LIMITS.indexBytes) return;
      const grown = new Float64Array(Math.max(2 * cellCount, 64 * width));
      grown.set(this.cells);
      this.cells = grown;
    }
    let cell = index * width;
    if (cell < cellCount) this.cells.copyWithin(cell + width, cell, cellCount);
    for (const column of this.columns) this.cells[cell++] = row[column];
    this.rowCount++;
  }

  at(index: number): Record<Column, number> | undefined {
    if (index < 0 || index >= this.rowCount) return undefined;
    const row = {} as Record<Column, number>;
    let cell = index * this.columns.length;
    for (const column of this.columns) row[column] = this.cells[cell++];
    return row;
  }

  /** The last row in which a rising column is at most `key`, or -1. */
  indexAtOrBefore(column: Column, key: number): number {
    const { cells, columns } = this;
    const offset = columns.indexOf(column);
    return lastIndexWhere(this.rowCount, (index) => cells[index * columns.length + offset] <= key);
  }

  /** The last row whose first column is at most `key`. */
  findAtOrBefore(key: number): Record<Column, number> | undefined {
    return this.at(this.indexAtOrBefore(this.columns[0], key));
  }
}
