using System.CommandLine;
using Mq.AspNetCore.Audit;
using Mq.Client;
using Mq.Client.Wire;
using Mq.Commands;

namespace Mq.Host.Cli;

/// <summary>Streams the audit log, from a host or straight from a data folder.</summary>
internal static class AuditCommand
{
    private static readonly Option<string> Format = Options.Text("--format", "jsonl|csv", "JSON Lines by default.");
    private static readonly Option<string> Consumer = Options.Text(
        "--consumer",
        "NAME",
        "Only this consumer's entries."
    );
    private static readonly Option<string> Since = Options.Text(
        "--since",
        "TIME",
        "From a time such as 2030-01-31T09:00:00Z, or for the last 2h."
    );
    private static readonly Option<bool> Errors = Options.Flag("--errors", "Only failed, blocked and dead.");
    private static readonly Option<bool> Follow = Options.Flag("--follow", "Go on as entries are committed.");
    private static readonly Option<string> Data = Options.Text(
        "--data",
        "DIR",
        "Read the data folder of a stopped host."
    );

    public static Command Create() =>
        Call.Define(
            "audit",
            "Stream the audit log.",
            [Call.QueueArgument, Format, Consumer, Since, Errors, Follow, Data],
            RunAsync
        );

    private static async Task<CommandResult> RunAsync(Call call)
    {
        if (AuditWriter.FormatOf(call[Format]) == AuditFormat.Csv && call.Json)
            throw new MqException(MqError.Invalid, "Give either --json or --format csv.");
        if (call[Follow] && call[Data] is null)
            return await StandardOutput.FollowAsync(followed => call.Host.CopyAsync(RouteOf(call), followed));
        await using var output = Console.OpenStandardOutput();
        await (
            call[Data] is { } folder
                ? ReadFolderAsync(call, folder, output)
                : call.Host.CopyAsync(RouteOf(call), output)
        );
        return new CommandResult("");
    }

    private static ApiRoute RouteOf(Call call) =>
        ApiRoute
            .To(call.Queue, "audit")
            .With("format", call[Format])
            .With("consumer", call[Consumer])
            .With("since", call[Since])
            .With("errors", call[Errors] ? "true" : null)
            .With("follow", call[Follow] ? "true" : null);

    private static async Task ReadFolderAsync(Call call, string folder, Stream output)
    {
        if (folder.Length == 0)
            throw new MqException(MqError.Invalid, "--data needs a folder.");
        if (call[Follow])
            throw new MqException(MqError.Invalid, "--follow needs a running host: leave out --data.");
        var query = new AuditQuery
        {
            Consumer = call[Consumer],
            Since = Parameters.Since(call[Since]),
            ErrorsOnly = call[Errors],
        };
        var writer = new AuditWriter(output, AuditWriter.FormatOf(call[Format]));
        await foreach (var entry in MqStore.ReadAuditAsync(folder, call.Queue, query))
            await writer.WriteAsync(entry);
        await writer.FlushAsync();
    }
}
