import { Bits } from '../../common/bits';
import { CodeList, entryLength, entryValue, HuffmanTable } from '../../common/huffman';

/** A code whose symbols stand for consecutive integers. */
@unmanaged
export class DifferenceCode {
  private table: HuffmanTable<i16>;
  private firstValue: i32;

  constructor(codeList: usize) {
    this.table = changetype<CodeList>(codeList).buildTable();
    this.firstValue = changetype<CodeList>(codeList).firstValue;
  }

  @inline
  read(): i32 {
    const entry = this.table.lookUp(Bits.windowAt(Bits.cursor));
    Bits.cursor -= entryLength(entry);
    return this.firstValue + entryValue(entry);
  }
}
