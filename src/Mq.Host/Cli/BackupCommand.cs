using System.CommandLine;
using System.Text.Json.Nodes;
using Mq.Client;
using Mq.Commands;
using Mq.Formatting;

namespace Mq.Host.Cli;

/// <summary>Downloads a copy of a running host's store. The file appears only once it is whole and on disk.</summary>
internal static class BackupCommand
{
    private static readonly Argument<string> Target = new("FILE")
    {
        Description = "Where to save it. It must not exist yet.",
    };

    public static Command Create() =>
        Call.Define("backup", "Save a consistent copy of the host's store.", [Target], RunAsync);

    private static async Task<CommandResult> RunAsync(Call call)
    {
        var path = call[Target] is { Length: > 0 } given
            ? Path.GetFullPath(given)
            : throw new MqException(MqError.Invalid, "The file's name is empty.");
        if (Path.Exists(path))
            throw new MqException(MqError.Invalid, $"{path} exists already. Name a new file.");
        var folder = Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        var partial = Path.Combine(folder.FullName, $"{Path.GetFileName(path)}.{Environment.ProcessId}.partial");
        try
        {
            await using (var file = new FileStream(partial, FileMode.Create))
            {
                await call.Host.CopyAsync(new ApiRoute("v1/backup", null), file);
                file.Flush(flushToDisk: true);
                RequireDatabase(file);
            }
            File.Move(partial, path);
        }
        finally
        {
            File.Delete(partial);
        }
        var bytes = new FileInfo(path).Length;
        if (call.Json)
            Console.WriteLine(new JsonObject { ["file"] = path, ["bytes"] = bytes }.ToJsonString());
        return new CommandResult(
            Terminal.Escape(
                $"Saved {bytes} bytes as {path}. To restore it, copy it as mq.db into an empty data folder."
            )
        );
    }

    private static void RequireDatabase(FileStream file)
    {
        Span<byte> start = stackalloc byte[16];
        RandomAccess.Read(file.SafeFileHandle, start, 0);
        if (!start.SequenceEqual("SQLite format 3\0"u8))
            throw new MqException(MqError.Unavailable, "The server did not send a database. Check --url or MQ_URL.");
    }
}
