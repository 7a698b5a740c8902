//! The batch script of a job.

use std::io;
use std::path::Path;

use super::backlog::Task;

/// The runs' arguments stay in the plan, so only two paths of the user's pass through a shell.
pub fn script(coreswap: &Path, folder: &Path, tasks: &[Task]) -> io::Result<String> {
    let quote = |path: &Path| {
        let text = path.to_str().ok_or_else(|| io::Error::other("a path is not UTF-8"))?;
        shlex::try_quote(text).map(String::from).map_err(io::Error::other)
    };
    let mut text = String::from("#!/bin/sh\ncase $SLURM_ARRAY_TASK_ID in\n");
    for (index, task) in tasks.iter().enumerate() {
        // A lone task may be in no array.
        let pattern = if tasks.len() == 1 { "*".into() } else { index.to_string() };
        let ids = Vec::from_iter(task.iter().map(|point| point.id.as_str()));
        text += &format!("  {pattern}) set -- {} ;;\n", ids.join(" "));
    }
    Ok(text + &format!("esac\nexec {} sweep-task {} \"$@\"\n", quote(coreswap)?, quote(folder)?))
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;
    use crate::sweep::Point;

    #[test]
    fn a_task_gets_its_runs_and_its_folder_as_text() {
        let [a, b, c] = ["a", "b", "c"].map(|id| Point { id: id.into(), ..Point::default() });
        let folder = "a b'\"$HOME`pwd`\n;*";
        let text = script("echo".as_ref(), folder.as_ref(), &[vec![&a], vec![&b, &c]]).unwrap();
        let output =
            Command::new("sh").args(["-c", &text]).env("SLURM_ARRAY_TASK_ID", "1").output();
        let printed = String::from_utf8(output.unwrap().stdout).unwrap();
        assert_eq!(printed, format!("sweep-task {folder} b c\n"));
    }
}
