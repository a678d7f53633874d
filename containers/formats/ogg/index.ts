import { damaged } from '../../../codec-core/errors.js';
import type { ByteReader } from '../../byte-reader.js';
import { type Container, type ContainerOptions, type Track, unsupportedTrack } from '../../container.js';
import { ChainMap } from './chain.js';
import { ChainReader } from './chain-reader.js';
import { isRefused, readLink } from './link.js';
import { PageReader } from './page-reader.js';
import { startSecondsOf, streamTitleOf } from './track-facts.js';

export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const pages = new PageReader(reader);
  const link = await readLink(pages);
  if (!link) throw damaged('The Ogg stream has no sound first page, so its codec is unknown');
  const { size, seekable } = reader;
  const isMappable = seekable && size !== undefined && !link.streams.every(isRefused);
  const map = isMappable ? new ChainMap(link, size, options.gapless) : undefined;
  await map?.extend(
    pages,
    link.streams.findIndex((stream) => !isRefused(stream)),
    0,
  );

  const tracks = link.streams.flatMap((stream, trackIndex): Track[] => {
    if (isRefused(stream)) {
      if (stream.description) return [unsupportedTrack(stream.description)];
      if (link.streams.every(isRefused)) throw stream.refusal;
      options.warn({ code: 'DAMAGED_CONTAINER', message: `Left out an audio stream: ${stream.refusal.message}` });
      return [];
    }
    const track = { firstLink: link, firstStream: stream, trackIndex, map, recentLinks: [] };
    const { description } = stream;
    const { sampleRate } = description.format;
    return [
      {
        description,
        ...(map?.lengthOf(trackIndex, sampleRate) ?? { frameCountIsExact: false }),
        ...(map && {
          async checkLength(cursor, isThorough) {
            if (isThorough) await map.extend(new PageReader(cursor), trackIndex, Infinity);
            return map.lengthOf(trackIndex, sampleRate);
          },
        }),
        gapless: true,
        title: streamTitleOf(stream, link),
        startSeconds: startSecondsOf(stream, link, options.gapless),
        open: (cursor, warn, { onTags } = {}) =>
          new ChainReader(cursor === reader ? pages : new PageReader(cursor), track, { ...options, warn }, onTags),
      },
    ];
  });
  return { name: 'ogg', tracks };
}
