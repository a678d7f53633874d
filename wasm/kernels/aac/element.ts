import { allocate } from '../common/heap';
import { Floats, Span } from '../common/span';
import { Fault } from './fault';
import { Filterbank, Overlap } from './filterbank';
import { Sbr } from './sbr/sbr';
import { ChannelStream, StreamSyntax } from './syntax/channel-stream';
import { Sequence } from './syntax/windows';
import { Coupling } from './tools/coupling';
import { NoiseSource } from './tools/noise';
import { JointStereo } from './tools/stereo';

export enum ElementType {
  Single,
  Pair,
  Coupling,
  LowFrequency,
  Data,
  ProgramConfig,
  Fill,
  End,
}

/** Each concealed frame in a row is this much weaker than the one before. */
const CONCEALMENT_GAIN: f32 = 0.6;
const MAX_CONCEALED_FRAMES = 12;

/** One channel of the core coder, from its spectrum to its samples. */
@unmanaged
export class Channel {
  stream: ChannelStream;
  overlap: Overlap;
  /** The latest spectrum that was heard, from which a lost one is made up. */
  private lastSpectrum: Floats;
  private concealedFrames: i32 = 0;
  private frameLength: i32;

  constructor(syntax: StreamSyntax) {
    this.frameLength = syntax.layout.length;
    this.stream = new ChannelStream(syntax);
    this.overlap = new Overlap(syntax.layout.length);
    this.lastSpectrum = allocate<f32>(syntax.layout.length);
  }

  synthesize(filterbank: Filterbank): void {
    const stream = this.stream;
    const spectrum = stream.spectrum;
    filterbank.synthesize(spectrum, stream.windows.sequence, stream.windows.shape, this.overlap);
    stream.spectrum = this.lastSpectrum;
    this.lastSpectrum = spectrum;
    this.concealedFrames = 0;
  }

  conceal(filterbank: Filterbank, noise: NoiseSource): void {
    const gain: f32 = ++this.concealedFrames > MAX_CONCEALED_FRAMES ? 0 : CONCEALMENT_GAIN;
    noise.imitate(this.lastSpectrum, this.lastSpectrum, gain, this.frameLength);
    const sequence = this.overlap.sequence === Sequence.EightShort ? Sequence.EightShort : Sequence.Long;
    filterbank.synthesize(this.lastSpectrum, sequence, this.overlap.shape, this.overlap);
  }

  clearSignal(): void {
    this.overlap.clear();
    this.lastSpectrum.clear(this.frameLength);
  }
}

/** An element that carries audio, with all that it remembers from block to block. */
@unmanaged
export class Element {
  type: ElementType;
  tag: i32 = 0;
  channelCount: i32;
  channels: Span<Channel> = allocate<Channel>(2);
  coupling: Coupling | null = null;
  sbr: Sbr | null = null;
  /** Where its SBR payload lies in the block; the end is 0 if it has none. It is read only once the block proves sound. */
  sbrStartBit: i32 = 0;
  sbrEndBit: i32 = 0;
  private stereo: JointStereo | null = null;

  constructor(type: ElementType, syntax: StreamSyntax) {
    this.type = type;
    this.channelCount = type === ElementType.Pair ? 2 : 1;
    for (let index = 0; index < this.channelCount; index++) this.channels[index] = new Channel(syntax);
    if (type === ElementType.Pair) this.stereo = new JointStereo(syntax.layout);
    if (type === ElementType.Coupling) this.coupling = new Coupling(this.channels[0].stream, syntax.scalefactors);
  }

  get hasParametricStereo(): bool {
    const sbr = this.sbr;
    return sbr ? sbr.hasParametricStereo : false;
  }

  /** Reads what follows the tag. */
  read(): Fault {
    this.sbrEndBit = 0;
    const stereo = this.stereo;
    const coupling = this.coupling;
    if (stereo) return stereo.readPair(this.channels[0].stream, this.channels[1].stream);
    return coupling ? coupling.read() : this.channels[0].stream.read(null);
  }

  applyNoiseAndStereo(noise: NoiseSource): void {
    for (let index = 0; index < this.channelCount; index++) noise.substitute(this.channels[index].stream);
    const stereo = this.stereo;
    if (stereo) stereo.apply(this.channels[0].stream, this.channels[1].stream);
  }

  applyTns(): void {
    for (let index = 0; index < this.channelCount; index++) {
      const stream = this.channels[index].stream;
      stream.tns.apply(stream.spectrum);
    }
  }

  synthesize(filterbank: Filterbank): void {
    for (let index = 0; index < this.channelCount; index++) this.channels[index].synthesize(filterbank);
  }

  conceal(filterbank: Filterbank, noise: NoiseSource): void {
    this.sbrEndBit = 0;
    for (let index = 0; index < this.channelCount; index++) this.channels[index].conceal(filterbank, noise);
  }

  /** The finished frame of a channel. A single channel is its own second. */
  samples(channel: i32): Floats {
    const sbr = this.sbr;
    return sbr ? sbr.samples(channel) : this.channels[min(channel, this.channelCount - 1)].overlap.samples;
  }

  /** Empties every filter memory. */
  clearSignal(): void {
    for (let index = 0; index < this.channelCount; index++) this.channels[index].clearSignal();
    const sbr = this.sbr;
    if (sbr) sbr.clearSignal();
  }
}
