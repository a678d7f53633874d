// The setup header (4.2.4). Every number in it is checked here, so that packets can trust them.
import { LowBits } from '../common/low-bits';
import { Codebook } from './codebook';
import { CodebookReader } from './codebook-reader';
import { SetupFault } from './fault';
import { Floor } from './floor';
import { List } from './list';
import { Mapping } from './mapping';
import { Residue } from './residue';

const CODEBOOK_COUNT_BITS = 8;
const COUNT_BITS = 6;

@final
@unmanaged
export class Mode {
  constructor(
    public isLong: bool,
    public mapping: Mapping,
  ) {}
}

@final
@unmanaged
export class Setup {
  modes: List<Mode> = changetype<List<Mode>>(0);
  private codebooks: List<Codebook> = changetype<List<Codebook>>(0);
  private floors: List<Floor> = changetype<List<Floor>>(0);
  private residues: List<Residue> = changetype<List<Residue>>(0);
  private mappings: List<Mapping> = changetype<List<Mapping>>(0);

  /** A block has half as many spectral lines as samples. */
  constructor(
    public channelCount: i32,
    public shortLines: i32,
    public longLines: i32,
  ) {}

  /** `header` begins after the signature. */
  read(header: usize, byteCount: i32, codebookReader: CodebookReader): SetupFault {
    LowBits.open(header, byteCount);
    let fault = this.readCodebooks(codebookReader);
    if (fault === SetupFault.None) fault = this.readTimeTransforms();
    if (fault === SetupFault.None) fault = this.readFloors();
    if (fault === SetupFault.None) fault = this.readResidues();
    if (fault === SetupFault.None) fault = this.readMappings();
    if (fault === SetupFault.None) fault = this.readModes();
    if (fault === SetupFault.None && !LowBits.flag()) fault = SetupFault.BadFraming;
    // Past the end every field is zero, which breaks one rule or another.
    return LowBits.overran ? SetupFault.CutShort : fault;
  }

  private readCodebooks(reader: CodebookReader): SetupFault {
    this.codebooks = new List<Codebook>(CODEBOOK_COUNT_BITS);
    let fault = SetupFault.None;
    for (let index = 0; index < this.codebooks.count && fault === SetupFault.None; index++) {
      const book = new Codebook();
      this.codebooks.items[index] = book;
      fault = reader.read(book);
    }
    return fault;
  }

  /** Vorbis I has only placeholders for them. */
  private readTimeTransforms(): SetupFault {
    for (let left = LowBits.read(COUNT_BITS) + 1; left > 0; left--) {
      if (LowBits.read(16) !== 0) return SetupFault.BadTimeTransform;
    }
    return SetupFault.None;
  }

  private readFloors(): SetupFault {
    this.floors = new List<Floor>(COUNT_BITS);
    let fault = SetupFault.None;
    for (let index = 0; index < this.floors.count && fault === SetupFault.None; index++) {
      const floor = new Floor();
      this.floors.items[index] = floor;
      fault = floor.readHeader(this.codebooks, this.shortLines, this.longLines);
    }
    return fault;
  }

  private readResidues(): SetupFault {
    this.residues = new List<Residue>(COUNT_BITS);
    let fault = SetupFault.None;
    for (let index = 0; index < this.residues.count && fault === SetupFault.None; index++) {
      const residue = new Residue();
      this.residues.items[index] = residue;
      fault = residue.readHeader(this.codebooks);
    }
    return fault;
  }

  private readMappings(): SetupFault {
    this.mappings = new List<Mapping>(COUNT_BITS);
    let fault = SetupFault.None;
    for (let index = 0; index < this.mappings.count && fault === SetupFault.None; index++) {
      const mapping = new Mapping();
      this.mappings.items[index] = mapping;
      fault = mapping.readHeader(this.channelCount, this.floors, this.residues);
    }
    return fault;
  }

  private readModes(): SetupFault {
    this.modes = new List<Mode>(COUNT_BITS);
    for (let index = 0; index < this.modes.count; index++) {
      const isLong = LowBits.flag();
      const windowType = LowBits.read(16);
      const transformType = LowBits.read(16);
      const mapping = this.mappings.readReference();
      if (!mapping) return SetupFault.BadMode;
      if (windowType !== 0 || transformType !== 0) return SetupFault.BadMode;
      this.modes.items[index] = new Mode(isLong, mapping);
    }
    return SetupFault.None;
  }
}
