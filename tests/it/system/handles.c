// What an NFS server does with a file.
//   handles save FILE                writes its handle to standard output
//   handles open MOUNT COMMAND...    reads a handle, and runs COMMAND with that file as standard input
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

int main(int count, char **words) {
    union {
        struct file_handle handle;
        char bytes[sizeof(struct file_handle) + MAX_HANDLE_SZ];
    } room = {.handle.handle_bytes = MAX_HANDLE_SZ};
    if (count == 3 && !strcmp(words[1], "save")) {
        int mount;
        if (name_to_handle_at(AT_FDCWD, words[2], &room.handle, &mount, 0)) err(1, "%s", words[2]);
        return write(1, &room, sizeof room) != sizeof room;
    }
    if (count < 4 || read(0, &room, sizeof room) != sizeof room) errx(2, "wrong usage");
    int file = open_by_handle_at(open(words[2], O_RDONLY), &room.handle, O_RDONLY);
    if (file < 0 || dup2(file, 0)) err(1, "the handle");
    execvp(words[3], words + 3);
    err(1, "%s", words[3]);
}
