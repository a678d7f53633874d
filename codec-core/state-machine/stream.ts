import { checkInteger, checkOneOf, checkType } from '../arguments.js';
import { defaultLayout } from '../channel-layout.js';
import type { DecantError } from '../errors.js';
import { type AudioShape, SAMPLE_FORMATS, type SampleFormat, type StreamFormat, sameShape } from '../format.js';
import type { AvailableDecoder, DecoderHost, DecoderSession, DecoderSetup } from '../host.js';
import { LIMITS } from '../limits.js';
import { checkedFormat } from './config.js';
import type { RunOwner } from './run.js';
import type { CodecConfig, OutputDescription } from './types.js';

/** All that a codec holds from `configure` to `reset`: the configuration, and once prepared the decoder. */
export class CodecStream implements RunOwner {
  readonly syncMode: boolean;
  format: StreamFormat;
  sampleFormat: SampleFormat;
  description: OutputDescription;
  private openedSession: DecoderSession | undefined;
  private opened: Promise<void> | undefined;

  /** Throws `INVALID_VAL` for a bad configuration. */
  constructor(
    readonly decoder: AvailableDecoder,
    config: CodecConfig,
    private readonly host: DecoderHost,
    readonly fail: (error: DecantError) => void,
  ) {
    const format = checkedFormat(config, decoder);
    const { sampleFormat = 's16', syncMode = false, maxInputSize = decoder.maxInputSize(format) } = config;
    checkOneOf('sampleFormat', sampleFormat, SAMPLE_FORMATS);
    checkType('syncMode', syncMode, 'boolean');
    if (config.maxInputSize !== undefined) checkInteger('maxInputSize', maxInputSize, 1, LIMITS.packetBytes);
    this.format = format;
    this.sampleFormat = sampleFormat;
    this.syncMode = syncMode;
    this.description = Object.freeze({
      mime: decoder.mime,
      sampleRate: format.sampleRate,
      channelCount: format.channelCount,
      channelLayout: format.channelLayout ?? defaultLayout(format.channelCount),
      sampleFormat,
      maxInputSize: Math.min(maxInputSize, LIMITS.packetBytes),
    });
  }

  get session(): DecoderSession {
    this.openedSession ??= this.host.createSession(this.fail);
    return this.openedSession;
  }

  /** Loads the decoder, once. */
  open(): Promise<void> {
    this.opened ??= this.session.open(this.changeFormat(this.format));
    return this.opened;
  }

  changeFormat(format: StreamFormat): DecoderSetup {
    this.format = format;
    return this.decoder.setupFor(format);
  }

  describe(shape: AudioShape, sampleFormat: SampleFormat): OutputDescription | undefined {
    if (sameShape(shape, this.description) && sampleFormat === this.description.sampleFormat) return undefined;
    const { sampleRate, channelCount, channelLayout } = shape;
    this.description = Object.freeze({ ...this.description, sampleRate, channelCount, channelLayout, sampleFormat });
    return this.description;
  }

  close(): void {
    this.openedSession?.close();
  }
}
