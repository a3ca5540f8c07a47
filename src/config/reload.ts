import { InputError } from "../errors.js";
import { isSame, type ModelSettings, type Rules, redefinedAxes, rulesOf } from "../model/settings.js";
import { type Config, kebabCase, SETTINGS, type SettingKey } from "./catalogue.js";
import { configFrom, type Environment, type Flags, readConfigFile } from "./load.js";
import { modelSettingsOf } from "./model.js";

const RELOADED: SettingKey[] = ["limit", "limits", "period", "exclude"];

export interface Reload {
  /** Among them are any on an axis that is not running, so that they can be named as judging nothing. */
  rules: Rules;
  /** The settings that differ from those at the start, and cannot change in a running process. Names only, as some are secret. */
  needRestart: string[];
}

/** Works out what each new version of the config file means for a running process. */
export class ConfigReloader {
  private readonly running: ModelSettings;
  private accepted: Config;

  constructor(
    private readonly started: Config,
    private readonly flags: Flags,
    private readonly environment: Environment,
  ) {
    this.running = modelSettingsOf(started);
    this.accepted = started;
  }

  /** Throws if the old settings must stay. */
  reload(path: string, read: () => Buffer): Reload {
    const { started, running, accepted } = this;
    const file = readConfigFile(path, read);
    const [config, withoutFile] = [file, undefined].map((each) => configFrom(this.flags, this.environment, each));
    // A file that was cut short is often good YAML.
    const hadLimits = Boolean(accepted.limits?.length) || accepted.limit !== withoutFile.limit;
    if (file.size === 0 && !isSame(config, accepted))
      throw new InputError(`${path} is empty. To have no limits or exclusions, write "limits: []" or "exclude: []".`);
    if (hadLimits && !file.has("limit") && !file.has("limits"))
      throw new InputError(`${path} no longer sets a limit, and may be cut short. To have none, write "limits: []".`);
    const settings = modelSettingsOf(config);
    const [redefined] = redefinedAxes(running, settings);
    if (redefined) throw new InputError(`${path}: extra-axes gives ${redefined} another meaning. Use a new name.`);
    this.accepted = config;
    const differs = (key: SettingKey): boolean =>
      // A limit may name an axis, which adds it.
      key === "axis" ? !isSame(settings.axes, running.axes) : !isSame(config[key], started[key]);
    return {
      rules: rulesOf(settings),
      needRestart: SETTINGS.flatMap(([key]) => (!RELOADED.includes(key) && differs(key) ? kebabCase(key) : [])),
    };
  }
}
