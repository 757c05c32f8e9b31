using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;

namespace Mq.Host.Consumers.Exec;

/// <summary>Runs a program for each delivery: the body goes to its stdin, and its stdout is the result.</summary>
internal sealed class ExecConsumer(IReadOnlyList<string> command, string folder, string? dataDir)
{
    private const int FailsForGood = 65;
    private const int ErrorBytes = 1500;
    private const string ResultPrefix = "MQ_RESULT_";

    // A process that the program left running may hold its pipes open for ever.
    private static readonly TimeSpan OutputGrace = TimeSpan.FromSeconds(2);

    private readonly RunMarkerFiles _records = new(dataDir);

    public async Task HandleAsync(Delivery delivery)
    {
        var body = delivery.Message.Body;
        using var run = _records.Add();
        using var child = ChildProcess.Start(command, folder, run.Id, body.Span, environment =>
            Describe(delivery, environment)
        );
        var process = child.Process;
        using var stdout = process.StandardOutput.BaseStream;
        using var stderr = process.StandardError.BaseStream;
        using var pipes = new CancellationTokenSource();
        var input = child.Stdin is { } stdin ? FeedAsync(stdin, body, pipes.Token) : Task.CompletedTask;
        // A little more than the limit, so that the cut falls between characters.
        var output = DrainAsync(stdout, Limits.ResultBytes + 4, keepEnd: false, pipes.Token);
        var errors = DrainAsync(stderr, ErrorBytes, keepEnd: true, pipes.Token);
        try
        {
            await child.WaitForExitAsync(delivery.CancellationToken);
        }
        finally
        {
            pipes.CancelAfter(OutputGrace);
            await Task.WhenAll(input, output, errors);
        }

        if (process.ExitCode != 0)
        {
            var said = (await errors).Text.Trim();
            throw new DeliveryException(
                $"{command[0]} exited with {process.ExitCode}{(said.Length > 0 ? $": {said}" : ".")}"
            )
            {
                Permanent = process.ExitCode == FailsForGood,
            };
        }
        var (result, whole) = await output;
        ResultText.Set(delivery, result.TrimEnd('\r', '\n'), whole);
    }

    /// <summary>Turns the host's environment into the program's.</summary>
    public static void Describe(Delivery delivery, IDictionary<string, string?> environment)
    {
        foreach (
            var inherited in environment
                .Keys.Where(name => name == "MQ_TOKEN" || name.StartsWith(ResultPrefix, StringComparison.Ordinal))
                .ToList()
        )
            environment.Remove(inherited);
        environment["MQ_MESSAGE_ID"] = delivery.Id.ToString();
        environment["MQ_CONSUMER"] = delivery.Consumer;
        environment["MQ_ATTEMPT"] = delivery.Attempt.ToString(CultureInfo.InvariantCulture);
        environment["MQ_REDELIVERED"] = delivery.Redelivered ? "true" : "false";
        foreach (var (consumer, result) in delivery.Results)
            environment[ResultPrefix + consumer.ToUpperInvariant().Replace('-', '_')] = result.Replace('\0', '\ufffd');
    }

    private static async Task FeedAsync(Stream stdin, ReadOnlyMemory<byte> body, CancellationToken cancellationToken)
    {
        try
        {
            await using (stdin)
                await stdin.WriteAsync(body, cancellationToken);
        }
        catch (Exception e) when (e is IOException or OperationCanceledException)
        {
            // A program need not read its input.
        }
    }

    /// <summary>Keeps the start or the end of the output. It is whole if no more than line ends were left out.</summary>
    private static async Task<(string Text, bool Whole)> DrainAsync(
        Stream pipe,
        int keep,
        bool keepEnd,
        CancellationToken cancellationToken
    )
    {
        var whole = true;
        var kept = new List<byte>();
        var buffer = new byte[8 << 10];
        try
        {
            while (await pipe.ReadAsync(buffer, cancellationToken) is > 0 and var count)
            {
                kept.AddRange(buffer.AsSpan(0, count));
                if (kept.Count <= keep)
                    continue;
                var from = keepEnd ? 0 : keep;
                var excess = kept.Count - keep;
                whole &= !CollectionsMarshal.AsSpan(kept).Slice(from, excess).ContainsAnyExcept("\r\n"u8);
                kept.RemoveRange(from, excess);
            }
        }
        catch (OperationCanceledException)
        {
            // What the program itself wrote has been read.
        }
        return (Encoding.UTF8.GetString([.. kept]), whole);
    }
}
