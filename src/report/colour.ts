import { Chalk, supportsColor, type ChalkInstance } from 'chalk';

export const PLAIN: ChalkInstance = new Chalk({ level: 0 });

/** For standard output. chalk 5 does not know NO_COLOR. */
export const colour: ChalkInstance = process.env.NO_COLOR || !supportsColor ? PLAIN : new Chalk({ level: 1 });
