import { damaged } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import { type Container, type ContainerOptions, type Track, unsupportedTrack } from '../../container.js';
import { mapChain, positionAfter } from './chain.js';
import { ChainReader } from './chain-reader.js';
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
    const track = { firstLink: link, firstStream: stream, spans, recentLinks: [] };
    const { description } = stream;
    const { sampleRate } = description.format;
    return [
      {
        description,
        frameCount: isMappable ? positionAfter(spans.at(-1), sampleRate) : undefined,
        frameCountIsExact: isMappable && spans.every((span) => span.sampleRate === sampleRate),
        gapless: true,
        open: (cursor, warn) =>
          new ChainReader(cursor === reader ? pages : new PageReader(cursor), track, { ...options, warn }),
      },
    ];
  });
  return { name: 'ogg', tracks };
}
