const TERMINAL_EVERY_MS = 200;
const FIRST_PIPED_MS = 2000;
const LONGEST_PIPED_MS = 60_000;
const CLEAR_LINE = '\r\x1b[K';

/** Progress on standard error: one live line on a terminal, plain lines at growing intervals elsewhere. */
export class StatusLine {
  private readonly live: boolean;
  private intervalMs: number;
  private dueMs: number;

  constructor(private readonly stream: NodeJS.WriteStream = process.stderr) {
    this.live = stream.isTTY && process.env.TERM !== 'dumb';
    this.intervalMs = this.live ? TERMINAL_EVERY_MS : FIRST_PIPED_MS;
    this.dueMs = performance.now() + this.intervalMs;
  }

  /** `text` is called only when a line is due. */
  update(text: () => string): void {
    if (performance.now() < this.dueMs) return;
    if (!this.live) this.intervalMs = Math.min(1.5 * this.intervalMs, LONGEST_PIPED_MS);
    this.dueMs = performance.now() + this.intervalMs;
    this.stream.write(
      this.live ? `${CLEAR_LINE}${text().slice(0, (this.stream.columns || 80) - 1)}` : `${text()}\n`,
    );
  }

  /** A line that stays. */
  note(text: string): void {
    this.clear();
    this.stream.write(`${text}\n`);
  }

  clear(): void {
    if (this.live) this.stream.write(CLEAR_LINE);
  }
}
