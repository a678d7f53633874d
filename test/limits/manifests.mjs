// Manifests that are past a limit. Their `fetch` is a mock, so nothing is contacted.
import { openManifest } from 'decant-audio/streaming';

const HEAD = '#EXTM3U\n#EXT-X-TARGETDURATION:1\n';
const bytesOf = (text) => new TextEncoder().encode(text);

function streamOf(chunks) {
  const pull = async (controller) => {
    const { value, done } = await chunks.next();
    if (done) controller.close();
    else controller.enqueue(value);
  };
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}

function opening(manifest, segment) {
  const fetch = async (url) => new Response(url.endsWith('/index') ? manifest : segment);
  return openManifest('https://audio.invalid/index', { fetch, retries: 0 });
}

const mpd = (addressing, seconds = 10 ** 9) =>
  `<MPD mediaPresentationDuration="PT${seconds}S"><Period><AdaptationSet contentType="audio">
    <Representation id="a" bandwidth="1">${addressing}</Representation></AdaptationSet></Period></MPD>`;

export const PAST_MANIFEST_LIMITS = {
  manifestBytes: {
    'an endless playlist': (endless) => opening(streamOf(endless(bytesOf(HEAD)))),
    variables: () => opening(`${HEAD}#EXT-X-DEFINE:NAME="a",VALUE="${'a'.repeat(9999)}"\n${'{$a}\n'.repeat(9999)}`),
  },
  manifestLineBytes: {
    'a tag': () => opening(`${HEAD}#EXT-X-KEY:${','.repeat(10 ** 6)}`),
    'variables in variables': () =>
      opening(`${HEAD}#EXT-X-DEFINE:NAME="a",VALUE="a"\n${'#EXT-X-DEFINE:NAME="a",VALUE="{$a}{$a}"\n'.repeat(64)}`),
    "a template's width": () => opening(mpd('<SegmentTemplate duration="1" media="$Number%0999999999d$"/>', 1)),
  },
  manifestDepth: {
    elements: () => opening(`<MPD>${'<a>'.repeat(200_000)}`),
    'elements among comments': () => opening(`<MPD>${'<a b="/>"><!-- </a> -->'.repeat(200_000)}`),
  },
  manifestSegments: {
    'a playlist': () => opening(HEAD + 'a\n'.repeat(10 ** 6)),
    'a template': () => opening(mpd('<SegmentTemplate timescale="1000" duration="1" media="$Number$"/>')),
    'a repeat count': () =>
      opening(
        mpd(
          '<SegmentTemplate media="$Time$"><SegmentTimeline><S d="1" r="999999999"/></SegmentTimeline></SegmentTemplate>',
        ),
      ),
    elements: () => opening(`<MPD>${'<a/>'.repeat(10 ** 6)}</MPD>`),
  },
  segmentBytes: {
    'an endless segment': (endless) => opening(`${HEAD}a\n#EXT-X-ENDLIST`, streamOf(endless(bytesOf('G')))),
    'a byte range': () => opening(`${HEAD}#EXT-X-BYTERANGE:${2 ** 32}@0\na\n#EXT-X-ENDLIST`, 'G'),
  },
};
