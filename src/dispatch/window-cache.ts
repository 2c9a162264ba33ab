import type { FlatView } from './flat-view.js';
import { joinHalves } from './halves.js';
import { buildWindow, Window, type Purpose } from './window.js';

const EMPTY = new Window();
const GOLDEN_RATIO = 0x9e3779b1 | 0;
const PAGE_BITS = 12;
const WORD_BITS = 2;
const FIRST_SLOT_BITS = 4;
const MOST_SLOT_BITS = 16;

// Array.from keeps the array packed, which spares the hot path a check for holes.
const emptyWindows = (length: number): Window[] => Array.from({ length }, () => EMPTY);
const FIRST_SLOTS = emptyWindows(1 << FIRST_SLOT_BITS);

/**
 * Finds windows in constant time. The first table is hashed by page. The second, hashed by word, serves devices
 * that share a page or a slot. A window carries its own bounds, so neither needs tags.
 */
export class WindowCache {
  private byPage = FIRST_SLOTS.slice();
  private shift = 32 - FIRST_SLOT_BITS;
  private byWord = FIRST_SLOTS.slice();
  private bySection: (Window | undefined)[] = [];
  private misses = 0;
  private view: FlatView | null = null;
  private retired = false;

  constructor(
    private readonly currentView: () => FlatView,
    private readonly purpose: Purpose,
    private readonly memoryOnly: boolean,
  ) {}

  get isUnused(): boolean {
    return this.view === null;
  }

  /** The likely window. The caller checks its bounds. */
  guess(high: number, low: number): Window {
    return this.byPage[Math.imul((low >>> PAGE_BITS) ^ (high << 7), GOLDEN_RATIO) >>> this.shift] as Window;
  }

  find(high: number, low: number): Window {
    const likely = this.guess(high, low);
    return likely.holds(high, low) ? likely : this.findByWord(high, low);
  }

  private slot(high: number, low: number, bits: number): number {
    return Math.imul((low >>> bits) ^ (high << 7), GOLDEN_RATIO) >>> this.shift;
  }

  private findByWord(high: number, low: number): Window {
    const second = this.byWord[this.slot(high, low, WORD_BITS)] as Window;
    return second.holds(high, low) ? second : this.search(high, low);
  }

  private search(high: number, low: number): Window {
    const view = this.view ?? this.openView();
    const section = view.sectionAt(high, low);
    let window = this.bySection[section];
    if (this.retired || window === undefined || !window.holds(high, low)) {
      window = buildWindow(view.ranges, joinHalves(high, low), this.purpose, this.memoryOnly);
    }
    if (this.retired) return window;
    if (++this.misses > this.byPage.length >> 2) this.grow();
    this.bySection[section] = window;
    this.byPage[this.slot(high, low, PAGE_BITS)] = window;
    // Random traffic in a large RAM would push every device out.
    if (window.view === null || window.span < 1 << PAGE_BITS)
      this.byWord[this.slot(high, low, WORD_BITS)] = window;
    return window;
  }

  private openView(): FlatView {
    this.view = this.currentView();
    this.bySection = new Array<Window | undefined>(this.view.sectionCount);
    return this.view;
  }

  /** The tables start small, so that a change of the map is cheap, and grow with the addresses in use. */
  private grow(): void {
    this.misses = 0;
    if (this.shift === 32 - MOST_SLOT_BITS) return;
    this.shift -= 2;
    // A slot is the top bits of a hash, so each old one becomes four neighbours.
    this.byPage = quadrupled(this.byPage);
    this.byWord = quadrupled(this.byWord);
  }

  /** An access that is under way goes on with this cache's view, but must trust no window made before now. */
  retire(): void {
    this.retired = true;
    this.byPage = this.byWord = FIRST_SLOTS;
    this.shift = 32 - FIRST_SLOT_BITS;
  }
}

function quadrupled(slots: readonly Window[]): Window[] {
  const larger: Window[] = [];
  for (const window of slots) larger.push(window, window, window, window);
  return larger;
}
