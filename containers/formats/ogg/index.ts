import { damaged } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions, Track } from '../../container.js';
import { unsupportedTrack } from '../../shared/fixed-size-track.js';
import { mapChain, positionAfter } from './chain.js';
import { TrackReader } from './chain-reader.js';
import { isRefused, readLink } from './link.js';
import { PageReader } from './page-reader.js';

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const pages = new PageReader(reader);
  const link = await readLink(pages);
  if (!link) throw damaged('The Ogg stream has no sound first page, so its codec is unknown');
  const { size, seekable } = reader;
  const isMappable = seekable && size !== undefined && !link.streams.every(isRefused);
  const spansByTrack = isMappable ? await pages.search(() => mapChain(pages, link, size, options.gapless)) : [];

  const tracks = link.streams.flatMap((stream, trackIndex): Track[] => {
    if (isRefused(stream)) {
      if (stream.description) return [unsupportedTrack(stream.description)];
      if (link.streams.every(isRefused)) throw stream.refusal;
      options.warn({ code: 'DAMAGED_CONTAINER', message: `Left out an audio stream: ${stream.refusal.message}` });
      return [];
    }
    const spans = spansByTrack[trackIndex] ?? [];
    const { description } = stream;
    const { sampleRate } = description.format;
    return [
      {
        description,
        frameCount: isMappable ? positionAfter(spans.at(-1), sampleRate) : undefined,
        frameCountIsExact: isMappable && spans.every((span) => span.sampleRate === sampleRate),
        gapless: true,
        open: () => new TrackReader(pages, link, stream, spans, options),
      },
    ];
  });
  return { name: 'ogg', tracks };
}
