// Takes AAC out of its transport and follows its config from packet to packet.
import { viewOf } from '../../codec-core/bytes.js';
import { type AudioSpecificConfig, aacProfile, ObjectType, readAacConfig } from '../../codec-core/codecs/aac/config.js';
import { numberedLayout } from '../../codec-core/codecs/aac/layout.js';
import {
  type AdtsHeader,
  adtsBlockCount,
  adtsFrameBytes,
  adtsToAudioSpecificConfig,
  type LatmConfig,
  LatmUnwrapper,
  loasFrameBytes,
  parseAdtsHeader,
} from '../../codec-core/codecs/aac/transport.js';
import type { Decoder, PacketRun, PcmSink } from '../../codec-core/decoder.js';
import { damaged, unsupported } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { type AacKernel, loadAacKernel, usesForeignTool } from './aac-kernel.js';
import { AacStream, checkChannelCount } from './aac-stream.js';

const BLOCK_CRC_BYTES = 2;
const FDK_OBJECT_TYPES: readonly number[] = [ObjectType.ld, ObjectType.eld, ObjectType.usac];
/** Configurations 1 to 6 have as many channels as their number. */
const CHANNEL_CONFIGS: Readonly<Record<number, number>> = { 7: 11, 8: 12 };

export function createDecoder(format: StreamFormat): Decoder {
  const config = format.codecConfig?.length ? supported(readAacConfig(format.codecConfig)) : undefined;
  return new AacDecoder(loadAacKernel(), format, config);
}

function supported(config: AudioSpecificConfig): AudioSpecificConfig {
  if (config.objectType !== ObjectType.lc) {
    const profile = aacProfile(config);
    if (FDK_OBJECT_TYPES.includes(config.objectType)) {
      throw unsupported(`${profile} audio needs an fdk-aac WASM build: pass --fdk-wasm, or call registerFdkAac`);
    }
    const name = profile ? `The AAC profile ${profile}` : `The MPEG-4 audio object type ${config.objectType}`;
    throw unsupported(`${name} is not supported; LC, HE and HEv2 are`);
  }
  checkChannelCount(config.layout.channelCount);
  return config;
}

/** For raw access units that come without a config. */
function assumeConfig({ sampleRate, channelCount }: StreamFormat): AudioSpecificConfig {
  const channelConfig = CHANNEL_CONFIGS[channelCount] ?? channelCount;
  const layout = numberedLayout(channelConfig);
  if (layout?.channelCount !== channelCount) throw unsupported(`AAC with ${channelCount} channels is not supported`);
  const lengths = { coreFrameCount: 1024, frameCount: 1024 };
  const rates = { coreSampleRate: sampleRate, sampleRate };
  return { objectType: ObjectType.lc, ...lengths, ...rates, channelConfig, layout, sbr: undefined, ps: undefined };
}

class AacDecoder implements Decoder {
  private stream: AacStream | undefined;
  private latm: LatmUnwrapper | undefined;
  /** What `stream` was opened for. */
  private latmConfig: LatmConfig | undefined;

  constructor(
    private readonly kernel: AacKernel,
    private readonly format: StreamFormat,
    private readonly givenConfig: AudioSpecificConfig | undefined,
  ) {
    this.reset();
  }

  decode(packet: Uint8Array, output: PcmSink, position: number): void {
    const { latm } = this;
    // No raw block can begin like an ADTS header: its first element would be its end.
    if (!latm && adtsFrameBytes(packet) === 0) {
      this.stream ??= this.open(this.givenConfig ?? assumeConfig(this.format));
      this.stream.decodeBlock(packet, output, position);
      return;
    }
    // A packet should be one frame, but any that follow it are not thrown away.
    const frameBytesAt = latm ? loasFrameBytes : adtsFrameBytes;
    let byteOffset = 0;
    do {
      const frame = packet.subarray(byteOffset);
      if (latm) this.decodeLoas(latm, frame, output, position + byteOffset);
      else this.decodeAdts(frame, output, position + byteOffset);
      byteOffset += frameBytesAt(frame);
    } while (frameBytesAt(packet, byteOffset) > 0);
  }

  decodeRun(run: PacketRun, output: PcmSink): void {
    const { stream } = this;
    if (this.latm || !stream) return;
    if (adtsFrameBytes(run.bytes) === 0) {
      stream.decodeRun(run, output, 0);
      return;
    }
    const header = parseAdtsHeader(run.bytes) as AdtsHeader;
    if (!header.hasCrc && agree(header, stream.config))
      stream.decodeRun(run, output, viewOf(run.bytes).getUint32(0, true));
  }

  conceal(frameCount: number, output: PcmSink): void {
    this.stream?.conceal(frameCount, output);
  }

  countFrames(packet: Uint8Array): number | undefined {
    const blockFrames = this.stream?.blockFrames ?? this.givenConfig?.frameCount;
    if (blockFrames === undefined) return undefined;
    if (this.latm) return blockFrames * (this.latmConfig?.unitCount ?? 1);
    return blockFrames * (adtsFrameBytes(packet) > 0 ? adtsBlockCount(packet) : 1);
  }

  reset(): void {
    const { aacIsAdts = true, codecConfig } = this.format;
    const latmConfig = codecConfig?.length ? { audioSpecificConfig: codecConfig, unitCount: 1 } : undefined;
    this.latm = aacIsAdts ? undefined : new LatmUnwrapper(latmConfig);
    this.latmConfig = undefined;
    this.stream = undefined;
  }

  private open(config: AudioSpecificConfig): AacStream {
    return new AacStream(this.kernel, config, this.stream ? undefined : this.format, this.format.firstPosition ?? 0);
  }

  private decodeAdts(frame: Uint8Array, output: PcmSink, position: number): void {
    const header = parseAdtsHeader(frame) as AdtsHeader;
    if (header.frameBytes > frame.length) throw damaged('The ADTS frame is cut short');
    if (!this.stream || !agree(header, this.stream.config)) {
      const given = this.givenConfig;
      // A config can say more than a header: that SBR is there, or which speakers.
      const config = given && agree(header, given) ? given : readAacConfig(adtsToAudioSpecificConfig(header));
      this.stream = this.open(supported(config));
    }
    const crcBytes = header.hasCrc ? BLOCK_CRC_BYTES : 0;
    for (let block = 0, byteOffset = header.headerBytes; block < header.blockCount; block++) {
      const rest = frame.subarray(byteOffset, header.frameBytes);
      try {
        byteOffset += this.stream.decodeBlock(rest, output, position + block, header.blockCount === 1) + crcBytes;
      } catch (error) {
        if (header.saysSsr && usesForeignTool(error)) supported({ ...this.stream.config, objectType: ObjectType.ssr });
        throw error;
      }
    }
  }

  private decodeLoas(latm: LatmUnwrapper, frame: Uint8Array, output: PcmSink, position: number): void {
    const units = latm.unwrap(frame);
    if (!latm.config) throw damaged('The LATM stream has not sent its config yet');
    if (!this.stream || latm.config !== this.latmConfig) {
      this.stream = this.open(supported(readAacConfig(latm.config.audioSpecificConfig)));
      this.latmConfig = latm.config;
    }
    for (const [index, unit] of units.entries()) this.stream.decodeBlock(unit, output, position + index);
  }
}

function agree(header: AdtsHeader, config: AudioSpecificConfig): boolean {
  return (
    header.objectType === config.objectType &&
    header.sampleRate === config.coreSampleRate &&
    header.channelConfig === config.channelConfig
  );
}
