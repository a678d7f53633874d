import { hasText } from '../../../codec-core/bytes.js';
import { titleOf } from '../../shared/track-title.js';
import { type Box, findBox } from './boxes.js';
import type { TrackBoxes } from './movie.js';

export const HANDLER_NAME_OFFSET = 24;
/** In 3GPP's `titl`, the text follows a version, flags and a language. */
const TITL_TEXT_OFFSET = 6;

/** What muxers and cameras call every track that has no name of its own. */
const STOCK_HANDLER_NAME =
  /handler|(sound|audio) ?handle|core media|produced by|muxer|gpac|^(gopro|ambarella|dji)\b|^(soun|sound|audio|aac)( ?(media|track))?$/i;

export function trackTitleOf({ held, mediaHandler }: TrackBoxes): string | undefined {
  const titl = findBox(held, 'titl')?.body.subarray(TITL_TEXT_OFFSET);
  return (
    titleOf(findBox(held, 'name')?.body) ??
    titleOf(titl, titl && hasText(titl, 0, '\xfe\xff') ? 'utf-16be' : 'utf-8') ??
    (mediaHandler && handlerNameOf(mediaHandler))
  );
}

function handlerNameOf({ body }: Box): string | undefined {
  const field = body.subarray(HANDLER_NAME_OFFSET);
  // QuickTime, which names the kind of component, puts the length in front. Some ISO files do too.
  const isCounted = hasText(body, 4, 'mhlr') ? field[0] < field.length : field[0] === field.length - 1 && field.at(-1);
  const name = titleOf(isCounted ? field.subarray(1, 1 + field[0]) : field);
  return name && !STOCK_HANDLER_NAME.test(name) ? name : undefined;
}
