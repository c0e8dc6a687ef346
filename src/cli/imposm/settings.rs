//! What holds, of the flags and the config.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::config::Config;
use super::connection::{Connection, DEFAULT_PREFIX};
use super::flags::CommonArgs;
use crate::cli::Usage;
use crate::cli::database::schema_name;
use crate::cli::update::url;
use crate::postgres::Server;
use crate::postgres::bookkeeping::StyleOrigin;
use crate::style::{self, Style};

const DEFAULT_CACHE: &str = "/tmp/imposm3";
const DEFAULT_SRID: u32 = 3857;

/// The settings of all three commands.
pub struct Settings {
    connection: Option<Connection>,
    pub mapping: Option<PathBuf>,
    pub cache: PathBuf,
    pub diff_dir: PathBuf,
    pub srid: u32,
    pub limit: Option<PathBuf>,
    pub schemas: Schemas,
    pub replication_url: Option<String>,
    pub is_quiet: bool,
    /// For the settings that only some commands have.
    pub config: Config,
}

/// The names of the three PostgreSQL schemas.
pub struct Schemas {
    pub import: String,
    pub production: String,
    pub backup: String,
}

/// A flag wins unless it holds its default. In the config, an empty value or 0 counts as none.
pub fn choose<T: Clone + Default + PartialEq>(flag: &Option<T>, in_config: &T, default: T) -> T {
    let flag = flag.as_ref().filter(|&value| *value != default);
    flag.into_iter().chain([in_config]).find(|&value| *value != T::default()).cloned().unwrap_or(default)
}

/// The same for a setting that has no default.
pub fn choose_optional<T: Clone + Default + PartialEq>(flag: &Option<T>, in_config: &T) -> Option<T> {
    Some(choose(flag, in_config, T::default())).filter(|value| *value != T::default())
}

fn usage(error: anyhow::Error) -> Usage {
    Usage(format!("{error:#}"))
}

impl Settings {
    /// Reads the config, and checks the outcome.
    pub fn of(args: &CommonArgs) -> Result<Settings, Usage> {
        let config_path = args.config.as_ref().filter(|path| !path.as_os_str().is_empty());
        let config = config_path.map(|path| Config::read(path)).transpose().map_err(usage)?.unwrap_or_default();
        let srid = choose(&args.srid, &config.srid, DEFAULT_SRID);
        if ![3857, 4326].contains(&srid) {
            return Err(Usage(format!("the srid is {srid}, and must be 3857 or 4326")));
        }
        let schema = |flag: &Option<String>, in_config: &String, default: &str| {
            schema_name(&choose(flag, in_config, default.to_owned()))
                .map_err(|rule| Usage(format!("a schema's name is too long: {rule}")))
        };
        let connection = choose_optional(&args.connection, &config.connection);
        let replication_url = choose_optional(&None, &config.replication_url).map(|text| url(&text)).transpose();
        let cache = choose(&args.cachedir, &config.cachedir, DEFAULT_CACHE.into());
        Ok(Settings {
            connection: connection.as_deref().map(Connection::parse).transpose().map_err(usage)?,
            mapping: choose_optional(&args.mapping, &config.mapping),
            diff_dir: choose_optional(&args.diffdir, &config.diffdir).unwrap_or(cache.clone()),
            cache,
            srid,
            limit: choose_optional(&args.limitto, &config.limitto).filter(|path| path != Path::new("NONE")),
            schemas: Schemas {
                import: schema(&args.dbschema_import, &config.import_schema, "import")?,
                production: schema(&args.dbschema_production, &config.production_schema, "public")?,
                backup: schema(&args.dbschema_backup, &config.backup_schema, "backup")?,
            },
            replication_url: replication_url.map_err(|rule| Usage(format!("the replication_url is wrong: {rule}")))?,
            is_quiet: args.quiet,
            config,
        })
    }

    /// Fails if there is no connection.
    pub fn server(&self) -> Result<&Server, Usage> {
        let missing = || Usage("name the database with -connection, or with connection in the config".into());
        self.connection.as_ref().map(|connection| &connection.server).ok_or_else(missing)
    }

    fn prefix(&self) -> &str {
        self.connection.as_ref().map_or(DEFAULT_PREFIX, |connection| &connection.prefix)
    }

    /// The cache folder, unless it is only the default.
    pub fn named_cache(&self) -> Option<&Path> {
        Some(self.cache.as_path()).filter(|&path| path != Path::new(DEFAULT_CACHE))
    }

    /// Fails if there is no mapping. `log` hears of its warnings.
    pub fn load_mapping(&self, log: &dyn Fn(&str)) -> Result<Box<dyn Style>> {
        let style = style::load_translated(self.mapping_path()?, self.prefix(), self.srid)?;
        style::log_warnings(&*style, log);
        Ok(style)
    }

    /// What `osmgres restyle` needs to make the same tables of the mapping.
    pub fn mapping_origin(&self) -> Result<StyleOrigin> {
        style::origin_of_translated(self.mapping_path()?, self.prefix(), self.srid)
    }

    fn mapping_path(&self) -> Result<&Path, Usage> {
        let missing = || Usage("name the mapping with -mapping, or with mapping in the config".into());
        self.mapping.as_deref().ok_or_else(missing)
    }
}
