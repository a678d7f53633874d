import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { Floats, Span, tableAt } from '../../common/span';
import { Fault } from '../fault';
import { SCALEFACTOR_CODE } from '../tables/spectral-codes';
import { Tns } from '../tools/tns';
import { DifferenceCode } from './difference-code';
import { dequantize, ESCAPE_BOOK, SpectralBooks } from './spectral-books';
import { FrameLayout, MAX_BANDS, WindowInfo } from './windows';

export const SILENT_BOOK = 0;
const RESERVED_BOOK = 12;
export const NOISE_BOOK = 13;
export const OUT_OF_PHASE_BOOK = 14;
export const IN_PHASE_BOOK = 15;

const SCALEFACTOR_BIAS = 100;
const NOISE_ENERGY_BIAS = 90;
const MAX_PULSES = 4;
const QUARTER_POWERS = memory.data<f32>([1, 1.189207115002721, Mathf.SQRT2, 1.681792830507429]);

/** 2^(steps/4) */
function gainOf(steps: i32): f32 {
  return reinterpret<f32>(tableAt<i32>(QUARTER_POWERS)[steps & 3] + ((steps >> 2) << 23));
}

function clampedGainOf(steps: i32): f32 {
  return gainOf(min(max(steps, -100), 155));
}

function isSpectral(book: i32): bool {
  return book !== SILENT_BOOK && book <= ESCAPE_BOOK;
}

/** What all channel streams are read with. */
@unmanaged
export class StreamSyntax {
  scalefactors: DifferenceCode = new DifferenceCode(SCALEFACTOR_CODE);
  spectralBooks: SpectralBooks = new SpectralBooks();

  constructor(public layout: FrameLayout) {}
}

/** The standard's `individual_channel_stream`: one channel of one frame, as a dequantised spectrum. */
@unmanaged
export class ChannelStream {
  /** Its own, or the one that its pair shares. */
  windows: WindowInfo;
  books: Span<i32> = allocate<i32>(MAX_BANDS);
  /** By band: the step size, the intensity ratio, or the root of the noise's energy. */
  gains: Floats = allocate<f32>(MAX_BANDS);
  hasNoise: bool = false;
  tns: Tns = new Tns();
  spectrum: Floats;

  private ownWindows: WindowInfo;
  private pulseCount: i32 = 0;
  private pulseLines: Span<i32> = allocate<i32>(MAX_PULSES);
  private pulseAmplitudes: Span<i32> = allocate<i32>(MAX_PULSES);

  constructor(private syntax: StreamSyntax) {
    const windows = new WindowInfo(syntax.layout);
    this.ownWindows = windows;
    this.windows = windows;
    this.spectrum = allocate<f32>(syntax.layout.length);
  }

  read(commonWindows: WindowInfo | null): Fault {
    const globalGain = Bits.read(8);
    this.windows = commonWindows ? commonWindows : this.ownWindows;
    const fault = commonWindows ? Fault.None : this.windows.read();
    if (fault) return fault;
    if (!this.readSections()) return Fault.BadSection;
    if (!this.readGains(globalGain)) return Fault.BadScalefactor;
    if (!this.readPulses()) return Fault.BadPulse;
    if (!this.tns.read(this.windows)) return Fault.BadTns;
    const usesGainControl = Bits.flag();
    if (usesGainControl) return Fault.ForeignTool;
    if (!this.readSpectrum()) return Fault.BadEscape;
    for (let pulse = 0; pulse < this.pulseCount; pulse++)
      this.addPulse(this.pulseLines[pulse], this.pulseAmplitudes[pulse]);
    return Fault.None;
  }

  private readSections(): bool {
    const bandCount = this.windows.bandCount;
    const lengthBits = this.windows.isShort ? 3 : 5;
    for (let group = 0; group < this.windows.groupCount; group++) {
      const books = this.books.from(group * bandCount);
      for (let band = 0; band < bandCount; ) {
        const book = Bits.read(4);
        let end = band;
        let length: i32;
        do {
          length = Bits.read(lengthBits);
          end += length;
        } while (length === (1 << lengthBits) - 1 && end <= bandCount);
        // Sections may be empty, so only the end of the packet bounds their number.
        if (book === RESERVED_BOOK || end > bandCount || Bits.overran) return false;
        while (band < end) books[band++] = book;
      }
    }
    return true;
  }

  /** Scalefactors, intensity positions and noise energies are three separate chains of differences. */
  private readGains(globalGain: i32): bool {
    const code = this.syntax.scalefactors;
    const count = this.windows.groupCount * this.windows.bandCount;
    let scalefactor = globalGain;
    let intensityPosition = 0;
    let noiseEnergy = globalGain - NOISE_ENERGY_BIAS;
    this.hasNoise = false;
    for (let band = 0; band < count; band++) {
      const book = this.books[band];
      if (isSpectral(book)) {
        scalefactor += code.read();
        if ((scalefactor as u32) > 255) return false;
        this.gains[band] = gainOf(scalefactor - SCALEFACTOR_BIAS);
      } else if (book === NOISE_BOOK) {
        noiseEnergy += this.hasNoise ? code.read() : Bits.read(9) - 256;
        this.hasNoise = true;
        this.gains[band] = clampedGainOf(noiseEnergy);
      } else if (book !== SILENT_BOOK) {
        intensityPosition += code.read();
        this.gains[band] = clampedGainOf(-intensityPosition);
      }
    }
    return true;
  }

  private readPulses(): bool {
    this.pulseCount = Bits.flag() ? Bits.read(2) + 1 : 0;
    if (this.pulseCount === 0) return true;
    const bands = this.windows.bands;
    const firstBand = Bits.read(6);
    if (this.windows.isShort || firstBand >= bands.count) return false;
    let line = bands.offsets[firstBand];
    for (let pulse = 0; pulse < this.pulseCount; pulse++) {
      line += Bits.read(5);
      this.pulseLines[pulse] = line;
      this.pulseAmplitudes[pulse] = Bits.read(4);
    }
    return line < bands.windowLength;
  }

  private readSpectrum(): bool {
    const windows = this.windows;
    const spectralBooks = this.syntax.spectralBooks;
    const windowLength = windows.bands.windowLength;
    this.spectrum.clear(this.syntax.layout.length);
    for (let group = 0, index = 0; group < windows.groupCount; group++) {
      const firstWindow = windows.groupStarts[group];
      const windowCount = windows.groupStarts[group + 1] - firstWindow;
      for (let band = 0; band < windows.bandCount; band++, index++) {
        const book = this.books[index];
        if (!isSpectral(book)) continue;
        let lines = this.spectrum.from(windows.firstLine(firstWindow, band));
        for (let window = 0; window < windowCount; window++, lines = lines.from(windowLength)) {
          if (!spectralBooks.readBand(book, lines, windows.bandWidth(band), this.gains[index])) return false;
        }
      }
    }
    return true;
  }

  /** Pulses act on quantised values. They are rare, so the value is recovered here, which is exact, and not kept. */
  private addPulse(line: i32, amplitude: i32): void {
    let band = 0;
    while (this.windows.bands.offsets[band + 1] <= line) band++;
    if (band >= this.windows.bandCount || !isSpectral(this.books[band])) return;
    const value = this.spectrum[line] / this.gains[band];
    const root = sqrt(abs(value));
    const magnitude = (nearest(root * sqrt(root)) as i32) + amplitude;
    this.spectrum[line] = dequantize(value > 0 ? magnitude : -magnitude) * this.gains[band];
  }
}
