import { checkChunkFrames, checkInteger, checkOneOf, checkSpeed, checkType } from '../arguments.js';
import { defaultLayout } from '../channel-layout.js';
import type { DecantError } from '../errors.js';
import { type AudioShape, SAMPLE_FORMATS, type SampleFormat, sameShape, shapeOf } from '../format.js';
import {
  type DecoderHost,
  type DecoderSession,
  type DecoderSetup,
  type OutputSettings,
  outputShapeOf,
} from '../host.js';
import { KeyJudge } from '../key-judge.js';
import { LIMITS } from '../limits.js';
import { checkedFormat } from './config.js';
import type { DecoderChoice, DecoderChooser } from './input-queue.js';
import type { CodecConfig, OutputDescription } from './types.js';

type Conversion = Pick<OutputSettings, 'sampleRate' | 'channelCount' | 'chunkFrames'>;

function checkedConversion(config: CodecConfig): Conversion {
  const { outputSampleRate: sampleRate, outputChannelCount: channelCount, chunkFrames } = config;
  if (sampleRate !== undefined) checkInteger('outputSampleRate', sampleRate, 1, LIMITS.sampleRate);
  if (channelCount !== undefined) checkInteger('outputChannelCount', channelCount, 1, LIMITS.channelCount);
  if (chunkFrames !== undefined) checkChunkFrames(chunkFrames, channelCount ?? config.channelCount);
  return { sampleRate, channelCount, chunkFrames };
}

/** All that a codec holds from `configure` to `reset`: the configuration, and once prepared the decoder. */
export class CodecStream {
  readonly syncMode: boolean;
  readonly conversion: Conversion;
  /** It outlasts a flush, so that a seek does not put a key on trial again. */
  readonly judge = new KeyJudge();
  choice: DecoderChoice;
  sampleFormat: SampleFormat;
  speed: number;
  /** What the caller was last told. */
  description: OutputDescription;
  private readonly givenInputSize: number | undefined;
  private openedSession: DecoderSession | undefined;
  private opened: Promise<void> | undefined;

  /** Throws `INVALID_VAL` for a bad configuration. */
  constructor(
    readonly chooseDecoder: DecoderChooser,
    config: CodecConfig,
    private readonly host: DecoderHost,
    readonly fail: (error: DecantError) => void,
  ) {
    const decoder = chooseDecoder(config);
    const format = checkedFormat(config, decoder);
    const { sampleRate, channelCount, channelLayout = defaultLayout(channelCount) } = format;
    const { sampleFormat = 's16', speed = 1, syncMode = false, maxInputSize } = config;
    checkOneOf('sampleFormat', sampleFormat, SAMPLE_FORMATS);
    checkSpeed('speed', speed);
    checkType('syncMode', syncMode, 'boolean');
    if (maxInputSize !== undefined) checkInteger('maxInputSize', maxInputSize, 1, LIMITS.packetBytes);
    this.conversion = checkedConversion(config);
    this.choice = { decoder, format };
    this.sampleFormat = sampleFormat;
    this.speed = speed;
    this.syncMode = syncMode;
    this.givenInputSize = maxInputSize;
    this.description = Object.freeze({
      mime: decoder.mime,
      ...outputShapeOf({ sampleRate, channelCount, channelLayout }, this.conversion),
      sampleFormat,
      maxInputSize: this.inputSizeFor(this.choice),
    });
  }

  get session(): DecoderSession {
    this.openedSession ??= this.host.createSession(this.fail);
    return this.openedSession;
  }

  /** Loads the decoder, once. */
  open(): Promise<void> {
    this.opened ??= this.session.open(this.changeDecoder(this.choice));
    return this.opened;
  }

  /** Notes that the decoder is being replaced, and says by what. */
  changeDecoder(choice: DecoderChoice): DecoderSetup {
    const maxInputSize = this.inputSizeFor(choice);
    if (maxInputSize > this.description.maxInputSize)
      this.description = Object.freeze({ ...this.description, maxInputSize });
    this.choice = choice;
    return choice.decoder.setupFor(choice.format);
  }

  /** Returns the new description, if it is news. */
  describe(shape: AudioShape, mime: string, sampleFormat: SampleFormat): OutputDescription | undefined {
    const told = this.description;
    if (sameShape(shape, told) && mime === told.mime && sampleFormat === told.sampleFormat) return undefined;
    this.description = Object.freeze({ ...told, ...shapeOf(shape), mime, sampleFormat });
    return this.description;
  }

  close(): void {
    this.openedSession?.close();
  }

  private inputSizeFor({ decoder, format }: DecoderChoice): number {
    return this.givenInputSize ?? Math.min(decoder.maxInputSize(format), LIMITS.packetBytes);
  }
}
