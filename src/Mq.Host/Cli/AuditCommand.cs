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
        "From a time such as 2030-01-31T09:00:00Z (UTC if it has no zone), or for the last 2h."
    );
    private static readonly Option<bool> Errors = Options.Flag("--errors", "Only failed, blocked and dead.");
    private static readonly Option<bool> Follow = Options.Flag("--follow", "Go on as entries are committed.");
    private static readonly Option<string> Data = Options.Text(
        "--data",
        "DIR",
        "Read the data folder of a stopped host."
    );

    public static Command Create() =>
        ClientCommand.Define(
            "audit",
            "Stream the audit log.",
            [ClientCommand.QueueArgument, Format, Consumer, Since, Errors, Follow, Data],
            RunAsync
        );

    private static async Task<CommandResult> RunAsync(CommandContext context)
    {
        var format = AuditWriter.FormatOf(context[Format]);
        if (format == AuditFormat.Csv && context.Json)
            throw new MqException(MqError.Invalid, "Give either --json or --format csv.");
        var folder = context[Data];
        if (folder is "")
            throw new MqException(MqError.Invalid, "--data needs a folder.");
        if (folder is not null && context[Follow])
            throw new MqException(MqError.Invalid, "--follow needs a running host: leave out --data.");
        context.WarnOfMissingZone(Since);
        if (context[Consumer] is { } consumer)
            await CheckConsumerAsync(context, consumer, folder);
        if (context[Follow])
            return await StandardOutput.FollowAsync(stream => DownloadAsync(context, stream));

        await using var output = Console.OpenStandardOutput();
        if (folder is null)
            await DownloadAsync(context, output);
        else
            await ReadFolderAsync(context, folder, new AuditWriter(output, format));
        return new CommandResult("");
    }

    private static async Task CheckConsumerAsync(CommandContext context, string consumer, string? folder)
    {
        string? problem;
        if (folder is null)
        {
            context.StopEchoingAnswers();
            problem = await AuditConsumerCheck.ProblemAtHostAsync(context.StatusClient, context.Queue, consumer);
        }
        else
        {
            problem = await AuditConsumerCheck.ProblemInFolderAsync(folder, context.Queue, consumer);
        }
        if (problem is null)
            return;
        // A follower may be waiting for a consumer that is about to be added.
        if (!context[Follow])
            throw new MqException(MqError.NotFound, problem);
        CommandLine.Warn(problem);
    }

    private static Task DownloadAsync(CommandContext context, Stream output)
    {
        var parameters = new AuditParameters(
            context[Format],
            context[Consumer],
            context[Since],
            context[Errors],
            context[Follow]
        );
        return context.StatusClient.DownloadAuditAsync(context.Queue, parameters, output);
    }

    private static async Task ReadFolderAsync(CommandContext context, string folder, AuditWriter writer)
    {
        var query = new AuditQuery
        {
            Consumer = context[Consumer],
            Since = Parameters.Since(context[Since]),
            ErrorsOnly = context[Errors],
        };
        await foreach (var entry in MqStore.ReadAuditAsync(folder, context.Queue, query))
            await writer.WriteAsync(entry);
        await writer.FlushAsync();
    }
}
