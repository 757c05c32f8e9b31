using System.CommandLine;
using System.Text.Json.Nodes;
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
        ClientCommand.Define("backup", "Save a consistent copy of the host's store.", [Target], RunAsync);

    private static async Task<CommandResult> RunAsync(CommandContext context)
    {
        if (context[Target].Length == 0)
            throw new MqException(MqError.Invalid, "The file's name is empty.");
        var path = Path.GetFullPath(context[Target]);
        if (Path.Exists(path))
            throw new MqException(MqError.Invalid, $"{path} exists already. Name a new file.");

        await DownloadAsync(context, path);

        var bytes = new FileInfo(path).Length;
        if (context.Json)
            Console.WriteLine(new JsonObject { ["file"] = path, ["bytes"] = bytes }.ToJsonString());
        var output = $"Saved {bytes} bytes as {path}. To restore it, copy it as mq.db into an empty data folder.";
        return new CommandResult(Terminal.Escape(output));
    }

    private static async Task DownloadAsync(CommandContext context, string path)
    {
        var folder = Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        var partial = Path.Combine(folder.FullName, $"{Path.GetFileName(path)}.{Environment.ProcessId}.partial");
        try
        {
            await using (var file = new FileStream(partial, FileMode.Create))
            {
                await context.OperatorClient.DownloadBackupAsync(file);
                file.Flush(flushToDisk: true);
                RequireDatabase(file);
            }
            File.Move(partial, path);
        }
        finally
        {
            File.Delete(partial);
        }
    }

    private static void RequireDatabase(FileStream file)
    {
        var sqliteHeader = "SQLite format 3\0"u8;
        Span<byte> header = stackalloc byte[sqliteHeader.Length];
        RandomAccess.Read(file.SafeFileHandle, header, fileOffset: 0);
        if (!header.SequenceEqual(sqliteHeader))
            throw new MqException(MqError.Unavailable, "The server did not send a database. Check --url or MQ_URL.");
    }
}
