//! The one definition of the command line. Help, the man pages and the completions come from it.

use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum, ValueHint, value_parser};
use globset::Glob;

use super::times::ChosenZone;
use super::units::for_camera;
use super::{clock, units};
use crate::archive::CameraFrom;
use crate::export::mp4::{ForCamera, Turn};
use crate::format::{BitOrder, Cells, LAYOUTS, Layouts};
use crate::video::Pace;
use crate::view::{Daily, Every, Group};

pub const EXAMPLES: &str = "\
Examples:
  sdjfs /archive /mnt                        Mount; end with: fusermount3 -u /mnt
  rsync -a /mnt/@motion/gate copy/           Select by path: @ and view options, as for -o
  feh /mnt/@every=1m,group=none/gate         An overview in one folder
  sdjfs /archive /mnt --tz local --video     Local time, and a video beside each hour
  sdjfs /archive /mnt --viewer               Then open /mnt/index.html in a browser
  sdjfs sample demo                          Write a small archive to try things on
  sdjfs index /archive                       Read ahead, so that it then opens at once
  sdjfs info /archive                        What is on this disk?
  sdjfs recover /dev/sdb found               Get footage back from a formatted disk
  sdjfs events /archive --region C2:F5       When did something move in this part of the picture?
  sdjfs export /archive clip.mp4 --camera gate --tz local --from '10 minutes ago'";

const USAGE: &str = "\
       sdjfs [mount] [OPTIONS] <ARCHIVE> <MOUNTPOINT>
       sdjfs <COMMAND> [OPTIONS] ...";

const EXIT_STATUS: &str = "Exit status: 0 done, 1 failed, 2 wrong usage, \
                           3 damage found (verify) or footage lost (export, recover).";

/// Shows StarDot video archives (.sdj and .stx files) as folders of timestamp-named JPEG files
#[derive(Debug, Parser)]
#[command(
    name = "sdjfs",
    version = env!("SDJFS_VERSION"),
    before_help = EXAMPLES,
    after_help = EXIT_STATUS,
    override_usage = USAGE,
    args_conflicts_with_subcommands = true,
    args_override_self = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true,
    max_term_width = 110
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// The recorder's folder, or one .sdj or .stx file
    #[arg(required = true)]
    pub archive: Option<PathBuf>,
    /// Where to show it; made if it is missing
    #[arg(required = true, value_hint = ValueHint::DirPath)]
    pub mountpoint: Option<PathBuf>,
    /// The mountpoint, if the first word is `mount`
    #[arg(hide = true, value_name = "PATH")]
    pub third: Option<PathBuf>,
    /// Stay in the foreground, and log to the terminal
    #[arg(short, long)]
    pub foreground: bool,
    /// Mount options (allow_other, uid=, gid=, umask=, ...) and any long option (tz=local,motion)
    #[arg(short = 'o', value_name = "OPTIONS")]
    pub mount_options: Vec<String>,
    /// Mount even if the archive has no recordings yet
    #[arg(long)]
    pub allow_empty: bool,
    /// Log more; twice for every request. RUST_LOG overrides this
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub verbose: u8,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Read what the catalog lacks, so that the archive then opens at once
    Index(IndexArgs),
    /// Write a small sample archive to try things on
    Sample(SampleArgs),
    /// Print each frame's path in the tree, by camera and then time
    Ls(LsArgs),
    /// Summarise each camera: span, frames, rate, layouts, gaps and coverage
    Info(InfoArgs),
    /// Check every record against the index, and report each fault
    Verify(VerifyArgs),
    /// Print each stretch of motion or triggers, with its best picture
    Events(EventsArgs),
    /// Write the tree and its SHA256SUMS to a folder, or one clip to an .mp4 or .mov file
    Export(ExportArgs),
    /// Draw coverage, motion and triggers over time, and where in the picture the motion was
    Graph(GraphArgs),
    /// Find deleted footage on a disk or an image of one, and write it as an archive
    Recover(RecoverArgs),
    /// Write the man pages and shell completions, for packages
    #[command(hide = true)]
    Manual(ManualArgs),
}

#[derive(Debug, Args)]
pub struct IndexArgs {
    /// The recorder's folder, or one .sdj or .stx file
    pub archive: PathBuf,
    #[command(flatten)]
    pub choice: ChoiceArgs,
    /// Keep the catalog in this folder instead of ~/.cache/sdjfs
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub catalog: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub struct SampleArgs {
    /// Where to write it; no existing file is replaced
    #[arg(value_hint = ValueHint::DirPath)]
    pub dir: PathBuf,
}

#[derive(Debug, Args)]
pub struct RecoverArgs {
    /// A disk, a partition or a raw image; it is only read
    pub image: PathBuf,
    /// A new or empty folder on another disk
    #[arg(value_hint = ValueHint::DirPath)]
    pub dest: PathBuf,
    #[command(flatten)]
    pub times: TimeArgs,
    /// Look only for records in this struct layout
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = layout())]
    pub layout: Option<Layouts>,
    /// Also copy the frames whose pictures fail the check
    #[arg(long)]
    pub keep_damaged: bool,
}

#[derive(Debug, Args)]
pub struct ManualArgs {
    pub dir: PathBuf,
}

#[derive(Debug, Args)]
pub struct LsArgs {
    /// The recorder's folder, or one .sdj or .stx file
    pub archive: PathBuf,
    /// End each path with a zero byte, for rsync --from0 and xargs -0
    #[arg(short = '0', long = "null", conflicts_with = "format")]
    pub null: bool,
    /// Print a row of facts for each frame
    #[arg(long, ignore_case = true)]
    pub format: Option<RowFormat>,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(Debug, Args)]
pub struct EventsArgs {
    /// The recorder's folder, or one .sdj or .stx file
    pub archive: PathBuf,
    /// Print rows for programs instead of a table
    #[arg(long, ignore_case = true)]
    pub format: Option<RowFormat>,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum RowFormat {
    Csv,
    Jsonl,
}

#[derive(Debug, Args)]
pub struct InfoArgs {
    /// The recorder's folder, or one .sdj or .stx file
    pub archive: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(Debug, Args)]
pub struct VerifyArgs {
    /// The recorder's folder, or one .sdj or .stx file
    pub archive: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Decode each picture's data, which also finds blocks of other pictures in it; this is slower
    #[arg(long)]
    pub pictures: bool,
    #[command(flatten)]
    pub source: SourceArgs,
}

#[derive(Debug, Args)]
pub struct ExportArgs {
    /// The recorder's folder, or one .sdj or .stx file
    pub archive: PathBuf,
    /// A folder; or a clip, as .mp4 to play anywhere or as .mov with the recorded pictures unchanged
    pub dest: PathBuf,
    /// Write a package to hand over: the frames, their originals, a report, and checksums over all
    #[arg(long)]
    pub evidence: bool,
    /// Put the recorder's whole files into the package, which also hold footage outside the selection
    #[arg(long, requires = "evidence")]
    pub whole_originals: bool,
    /// Add play.mp4 to the package, which plays on any phone; it needs ffmpeg
    #[arg(long, requires = "evidence")]
    pub mp4: bool,
    /// Put this line into the package's report, such as the case number or your name
    #[arg(long, value_name = "TEXT", requires = "evidence")]
    pub note: Vec<String>,
    /// Lower an .mp4's quality and then its size until the file is at most this large: 500k, 25M
    #[arg(long, value_name = "SIZE", value_parser = units::file_size)]
    pub max_size: Option<u64>,
    /// Paint these cells of an .mp4 black, for one camera or for all; they are those of --region: gate=A1:D3
    #[arg(long, value_name = "[CAMERA=]CELLS", value_parser = for_camera(Cells::from_str))]
    pub mask: Vec<ForCamera<Cells>>,
    /// Turn the pictures of an .mp4 clockwise by 90, 180 or 270 degrees, for one camera or for all
    #[arg(long, value_name = "[CAMERA=]DEGREES", value_parser = for_camera(units::turn))]
    pub rotate: Vec<ForCamera<Turn>>,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(Debug, Args)]
pub struct GraphArgs {
    /// The recorder's folder, or one .sdj or .stx file
    pub archive: PathBuf,
    /// The SVG file to write
    #[arg(value_name = "OUT.svg")]
    pub out: PathBuf,
    #[command(flatten)]
    pub view: ViewArgs,
}

#[derive(Debug, Args)]
pub struct TimeArgs {
    /// The zone of names and times: utc (the default), local, recorded, an IANA name, or an offset like +05:30 or UTC+2
    #[arg(
        long,
        value_name = "ZONE",
        env = "SDJFS_TZ",
        hide_env_values = true,
        allow_hyphen_values = true
    )]
    #[arg(default_value = "", hide_default_value = true)]
    pub tz: ChosenZone,
    /// From this time on: 2020-06-11, '2020-06-11 14:03', RFC 3339, a frame's name, yesterday, '2 hours ago'
    #[arg(long, value_name = "T")]
    pub from: Vec<String>,
    /// Up to but not including this time
    #[arg(long, value_name = "T")]
    pub to: Vec<String>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "View")]
pub struct ViewArgs {
    #[command(flatten)]
    pub times: TimeArgs,
    /// From one time up to another; repeat it for several stretches: '2020-06-11 14:01..2020-06-11 14:03'
    #[arg(long, value_name = "T..T")]
    pub during: Vec<String>,
    /// Only frames on these days of the week, at these times of day: 22:00-06:00, sat-sun, 'mon-fri 18:00-07:00'
    #[arg(long, value_name = "WHEN", value_parser = clock::daily)]
    pub daily: Vec<Daily>,
    /// Add this to every recorded time: +4m32s if the recorder's clock was slow, -1h if fast, or 'SHOWN=TRUE'
    #[arg(long, value_name = "D", allow_hyphen_values = true)]
    pub clock_offset: Option<String>,
    /// Only frames with motion
    #[arg(long)]
    pub motion: bool,
    /// Only frames with motion in these cells: columns A to P, rows 1 to 8, as in C2 or C2:F5
    #[arg(long, value_name = "CELLS")]
    pub region: Vec<Cells>,
    /// Only frames with this trigger input (1 to 4) active
    #[arg(long, value_name = "N", value_delimiter = ',')]
    #[arg(value_parser = value_parser!(u8).range(1..=4))]
    pub trigger: Vec<u8>,
    /// Whole events, with this much before and after each: 0s to 10m. The three filters above say what makes one
    #[arg(long, value_name = "D", value_parser = units::margin)]
    pub events: Option<i64>,
    /// Of the frames left, the first in each interval: 500ms, 10s, 1m, 6h, 1d
    #[arg(long, value_name = "D", value_parser = units::interval)]
    pub every: Option<Every>,
    /// The folder that holds frames; none is the camera's own
    #[arg(long, value_name = "G", default_value = "hour", ignore_case = true)]
    #[arg(value_parser = choice(GROUPS))]
    pub group: Group,
    /// What names a camera: folder (its folders), top (the first of them), name (its files' names too), or a pattern for the
    /// start of its paths, like '*/{camera}'
    #[arg(long, value_name = "WHAT", default_value = "folder")]
    pub camera_from: CameraFrom,
    /// Beside each folder of frames, the same frames as a .mov
    #[arg(long)]
    pub video: bool,
    /// Play videos at N frames a second instead of in recorded time
    #[arg(long, value_name = "N", value_parser = units::pace)]
    pub fps: Option<Pace>,
    /// Give videos a subtitle track with the camera and the time
    #[arg(long)]
    pub captions: bool,
    /// Add Exif with the time and the camera to each frame; these are then no longer the recorded bytes
    #[arg(long)]
    pub exif: bool,
    /// Add index.html, which plays all cameras side by side in a browser
    #[arg(long)]
    pub viewer: bool,
    /// Which bit is the top left motion cell
    #[arg(long, value_name = "ORDER", default_value = "lsb", ignore_case = true)]
    #[arg(value_parser = choice(BIT_ORDERS))]
    pub motion_bits: BitOrder,
    /// Memory for index pages and folder tables: 64M, 1G
    #[arg(long, value_name = "SIZE", default_value = "32MiB", value_parser = units::size)]
    pub cache_size: usize,
    #[command(flatten)]
    pub source: SourceArgs,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Recordings")]
pub struct SourceArgs {
    #[command(flatten)]
    pub choice: ChoiceArgs,
    /// Ignore the .stx files and walk the .sdj files
    #[arg(long)]
    pub no_index: bool,
    /// Read every recording in this struct layout instead of detecting it
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = layout())]
    pub layout: Option<Layouts>,
    /// Keep what is learnt of recordings in this folder instead of ~/.cache/sdjfs
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, overrides_with = "no_catalog")]
    pub catalog: Option<PathBuf>,
    /// Neither read nor write a catalog
    #[arg(long, overrides_with = "catalog")]
    pub no_catalog: bool,
}

#[derive(Debug, Args)]
pub struct ChoiceArgs {
    /// Only this camera, by its whole path in the tree; . is the one without a name
    #[arg(long, value_name = "NAME", value_hint = ValueHint::Other)]
    pub camera: Vec<PathBuf>,
    /// Only recordings whose path below ARCHIVE matches, or lies in a folder that does; * crosses folders
    #[arg(long, value_name = "GLOB")]
    pub include: Vec<Glob>,
    /// Leave out the recordings that match in this way
    #[arg(long, value_name = "GLOB")]
    pub exclude: Vec<Glob>,
}

pub const GROUPS: &[(&str, Group)] = &[
    (Group::Hour.name(), Group::Hour),
    (Group::Minute.name(), Group::Minute),
    (Group::Day.name(), Group::Day),
    (Group::None.name(), Group::None),
];
pub const BIT_ORDERS: &[(&str, BitOrder)] = &[
    ("lsb", BitOrder::Lsb),
    ("msb", BitOrder::Msb),
    ("bytes", BitOrder::Bytes),
];

/// Like a derived `ValueEnum`, for the types of layers that do not know clap.
fn choice<T: Copy + Send + Sync>(
    values: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let names = values.iter().map(|(name, _)| *name);
    PossibleValuesParser::new(names).try_map(move |given| {
        for (name, value) in values {
            if given.eq_ignore_ascii_case(name) {
                return Ok(*value);
            }
        }
        Err("unknown")
    })
}

fn layout() -> impl TypedValueParser<Value = Layouts> {
    PossibleValuesParser::new(LAYOUTS.iter().map(|layout| layout.name))
        .try_map(|given| Layouts::named(&given.to_ascii_lowercase()).ok_or("unknown"))
}
