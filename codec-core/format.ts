const BYTES_PER_SAMPLE = { u8: 1, s16: 2, s24: 3, s32: 4, f32: 4 } as const;

/** The type of one output sample. `s24` is three little-endian bytes. */
export type SampleType = keyof typeof BYTES_PER_SAMPLE;

/** Interleaved, or with `-planar` one channel after another. */
export type SampleFormat = SampleType | `${SampleType}-planar`;

export const SAMPLE_TYPES = Object.keys(BYTES_PER_SAMPLE) as readonly SampleType[];

export const SAMPLE_FORMATS: readonly SampleFormat[] = SAMPLE_TYPES.flatMap((type) => [
  type,
  `${type}-planar` as const,
]);

export function isPlanar(format: SampleFormat): boolean {
  return format.endsWith('-planar');
}

export function sampleTypeOf(format: SampleFormat): SampleType {
  return (isPlanar(format) ? format.slice(0, -'-planar'.length) : format) as SampleType;
}

export function bytesPerSample(format: SampleFormat): number {
  return BYTES_PER_SAMPLE[sampleTypeOf(format)];
}

export const PCM_ENCODINGS = [
  ...(['u8', 's8', 's16le', 's16be', 's24le', 's24be', 's32le', 's32be'] as const),
  ...(['f32le', 'f32be', 'f64le', 'f64be'] as const),
] as const;

/** How the samples of an `audio/raw` packet are stored. */
export type PcmEncoding = (typeof PCM_ENCODINGS)[number];

export const RAW_ENCODINGS = [...PCM_ENCODINGS, 'mulaw', 'alaw', 'gsm', 'g722'] as const;

/** What an input without a header holds. */
export interface RawInput {
  readonly encoding: (typeof RAW_ENCODINGS)[number];
  readonly sampleRate: number;
  readonly channelCount: number;
}

/** Whose time 0 is frame 0. */
export const TIMELINES = ['track', 'container'] as const;

/** The shape of a stretch of PCM. */
export interface AudioShape {
  readonly sampleRate: number;
  readonly channelCount: number;
  /** The speakers, as a WAV channel mask; 0 where the channels have no positions. */
  readonly channelLayout: number;
}

export function shapeOf({ sampleRate, channelCount, channelLayout }: AudioShape): AudioShape {
  return { sampleRate, channelCount, channelLayout };
}

export function sameShape(a: AudioShape, b: AudioShape): boolean {
  return a.sampleRate === b.sampleRate && a.channelCount === b.channelCount && a.channelLayout === b.channelLayout;
}

/** What a decoder needs to know about a stream. `docs/formats.md` lists the keys that each codec reads. */
export interface StreamFormat {
  readonly sampleRate: number;
  readonly channelCount: number;
  /** The speakers, as a WAV channel mask. */
  readonly channelLayout?: number;
  /** The codec's setup bytes, such as an AudioSpecificConfig or an OpusHead. */
  readonly codecConfig?: Uint8Array;
  /** Vorbis, in place of `codecConfig`. */
  readonly identificationHeader?: Uint8Array;
  /** Vorbis, in place of `codecConfig`. */
  readonly setupHeader?: Uint8Array;
  /** AAC: true (the default) for ADTS frames or raw access units, false for LOAS frames. */
  readonly aacIsAdts?: boolean;
  readonly bitsPerCodedSample?: number;
  /** Bits a second; informative. */
  readonly bitrate?: number;
  /** `audio/raw`: how samples are stored. Defaults to little-endian integers of `bitsPerCodedSample`, else 16, bits. */
  readonly pcmEncoding?: PcmEncoding;
  /** ADPCM: the size of one block, in bytes. */
  readonly blockAlign?: number;
  /** PCM, G.711 and ADPCM that is not stored in WAV order: for each channel in WAV order, its index as stored. */
  readonly sourceChannels?: readonly number[];
  /** @internal The position of the stream's very first packet, for a decoder that may join later. Defaults to 0. */
  readonly firstPosition?: number;
}

export function sameFormat(a: StreamFormat, b: StreamFormat): boolean {
  const keys = Object.keys({ ...a, ...b }) as (keyof StreamFormat)[];
  return keys.every((key) => {
    const [first, second] = [a[key], b[key]];
    if (typeof first !== 'object' || typeof second !== 'object') return first === second;
    return first.length === second.length && first.every((value, index) => value === second[index]);
  });
}
