// Connects a player to the media keys and the lock screen. Only a player with the option `mediaSession` loads this.
import { wavHeader } from '../../containers/formats/wav/writer.js';
import type { Picture } from '../../containers/shared/tags/tags.js';
import type { StreamMetadata } from '../files/titles.js';
import type { AudioPlayer } from './player.js';

const SILENCE_RATE = 8000;
/** Chromium gives controls only to media of 5 s or more. */
const SILENCE_SECONDS = 10;
const SEEK_STEP_SECONDS = 10;
const REVOKE_DELAY_MS = 10_000;

/** What is being heard. */
export interface NowPlaying {
  readonly title: StreamMetadata | undefined;
  readonly pictures: readonly Picture[] | undefined;
}

function silenceUrl(): string {
  const samples = new Uint8Array(SILENCE_RATE * SILENCE_SECONDS).fill(0x80);
  const header = wavHeader({ sampleRate: SILENCE_RATE, channelCount: 1, channelLayout: 0 }, 'u8', samples.length);
  return URL.createObjectURL(new Blob([header.slice(), samples], { type: 'audio/wav' }));
}

/** The browser may still be loading it. */
function revokeSoon(url: string | undefined): void {
  if (url) setTimeout(() => URL.revokeObjectURL(url), REVOKE_DELAY_MS);
}

type Handler = (details: MediaSessionActionDetails) => unknown;
type Handlers = Record<string, Handler | undefined>;

/** A failure is the player's to report. */
const quietly =
  (handler: Handler): Handler =>
  (details) =>
    Promise.resolve(details)
      .then(handler)
      .catch(() => {});

/** An action that does not apply has no handler, so that its button is not shown. */
function handlersFor(player: AudioPlayer): Handlers {
  const { seekable, queue, queueIndex } = player;
  const seekBy = (sign: number) => (details: MediaSessionActionDetails) =>
    player.seek(Math.max(player.currentTime + sign * (details.seekOffset ?? SEEK_STEP_SECONDS), 0));
  return {
    play: () => player.play(),
    pause: () => player.pause(),
    stop: () => player.pause(),
    seekto: seekable ? ({ seekTime = 0 }) => player.seek(seekTime) : undefined,
    seekbackward: seekable ? seekBy(-1) : undefined,
    seekforward: seekable ? seekBy(1) : undefined,
    previoustrack: queue.length > 1 ? () => player.previous() : undefined,
    nexttrack: queueIndex + 1 < queue.length ? () => player.next() : undefined,
  };
}

export class MediaSessionLink {
  /** Browsers show no controls for Web Audio alone, so a silent element plays whenever the player does. */
  private readonly silence = Object.assign(new Audio(silenceUrl()), { loop: true });
  private shown: { actions?: string; position?: string; now?: NowPlaying; coverUrl?: string } = {};

  constructor(private readonly player: AudioPlayer) {
    // The system pauses the element when another program takes the speakers, or headphones are unplugged.
    this.silence.addEventListener('pause', () => this.silence.paused && player.pause());
  }

  /** May be called often: the browser is told only of what has changed. */
  update(now: NowPlaying): void {
    const { player, silence } = this;
    const isPlaying = !player.paused && player.queue.length > 0;
    if (!isPlaying) silence.pause();
    else if (silence.paused && player.context.state === 'running') silence.play().catch(() => {});
    navigator.mediaSession.playbackState = player.queue.length === 0 ? 'none' : isPlaying ? 'playing' : 'paused';
    this.showActions(handlersFor(player));
    this.showPosition();
    if (now.title !== this.shown.now?.title || now.pictures !== this.shown.now?.pictures) this.showTitle(now);
  }

  close(): void {
    this.silence.pause();
    revokeSoon(this.silence.src);
    this.silence.removeAttribute('src');
    this.silence.load();
    this.showActions(Object.fromEntries(Object.keys(handlersFor(this.player)).map((action) => [action, undefined])));
    this.showTitle({ title: undefined, pictures: undefined });
    navigator.mediaSession.playbackState = 'none';
  }

  private showActions(handlers: Handlers): void {
    const actions = Object.values(handlers).map(Boolean).join();
    if (actions === this.shown.actions) return;
    this.shown.actions = actions;
    for (const [action, handler] of Object.entries(handlers)) {
      try {
        navigator.mediaSession.setActionHandler(action as MediaSessionAction, handler ? quietly(handler) : null);
      } catch {
        // A browser may not know an action.
      }
    }
  }

  /** Without a duration it is shown as live, or the browser would show the length of the silence. */
  private showPosition(): void {
    const { currentTime, duration, playbackRate, state } = this.player;
    const position = [Math.round(currentTime), duration, playbackRate, state].join();
    if (position === this.shown.position) return;
    this.shown.position = position;
    try {
      navigator.mediaSession.setPositionState({
        duration: duration ?? Infinity,
        playbackRate,
        position: Math.min(currentTime, duration ?? Infinity),
      });
    } catch {
      // Older browsers refuse an infinite duration.
    }
  }

  private showTitle(now: NowPlaying): void {
    const { title, artist, album } = now.title ?? {};
    const pictures = now.pictures?.filter(({ mimeType }) => /^image\/(jpeg|png|webp|gif|bmp)$/.test(mimeType));
    const cover = pictures?.find(({ type }) => /front/i.test(type ?? '')) ?? pictures?.[0];
    revokeSoon(this.shown.coverUrl);
    const src = cover && URL.createObjectURL(new Blob([cover.data.slice()], { type: cover.mimeType }));
    Object.assign(this.shown, { now, coverUrl: src });
    const artwork = src ? [{ src, type: cover.mimeType }] : [];
    navigator.mediaSession.metadata = now.title || src ? new MediaMetadata({ title, artist, album, artwork }) : null;
  }
}
