using System.Diagnostics;
using System.Text;
using Mq.Benchmarks.Processes;

namespace Mq.Benchmarks.Workloads;

/// <summary>A host follows a file in each format, and copies its records with a <c>file</c> consumer.</summary>
internal static class FileFormats
{
    private const int Records = 300_000;
    private const int WarmUpRounds = 3;
    private const int Rounds = 5;
    private const string Note = "a note of some length, as a line of a log would have";

    private static readonly Format[] Formats =
    [
        new("lines", "", "", Line),
        new("strict-order", "", "", Line) { ConsumerSettings = "order = strict, order-window = 500" },
        new("json", "format = json", "[\n", n =>
            $"{{\n  \"id\": \"{n}\",\n  \"state\": \"paid\",\n  \"note\": \"{Note}\"\n}},\n"
        ),
        new("csv", "format = csv", "id,state,note\n", n => $"{n},paid,\"{Note}\"\n"),
        new("record-start", "record-start = \"^[0-9]\"", "", n => $"{n} ERROR paid\n  at {Note}\n  at Main\n"),
    ];

    /// <summary>The median records/s of each format. The rounds alternate between the formats, in one host.</summary>
    public static async Task<Dictionary<string, double>> RunAsync()
    {
        using var folder = new Scratch();
        foreach (var format in Formats)
            await File.WriteAllTextAsync(folder[format.Name], format.Start);
        using var host = await MqHost.StartAsync(string.Concat(Formats.Select(format => QueueFor(format, folder))));

        var runs = Formats.ToDictionary(format => format.Name, _ => new List<double>());
        for (var round = 0; round < WarmUpRounds + Rounds; round++)
        {
            foreach (var format in Formats)
            {
                var rate = await AppendAndWaitAsync(host, format, folder[format.Name], before: round * Records);
                if (round >= WarmUpRounds)
                    runs[format.Name].Add(rate);
            }
        }

        var medians = runs.ToDictionary(run => run.Key, run => run.Value.Order().ElementAt(Rounds / 2));
        foreach (var (name, rates) in runs)
        {
            var range = $"({rates.Min():N0} to {rates.Max():N0})";
            var ratio = medians[name] / medians["lines"];
            Console.WriteLine($"  {name, -22}{medians[name], 9:N0} records/s {range}, {ratio:N2} of lines");
        }
        return medians;
    }

    private static string Line(int number) => $$"""{"id":"{{number}}","state":"paid","note":"{{Note}}"}""" + "\n";

    private static string QueueFor(Format format, Scratch folder) =>
        $$"""
            mq.queues.{{format.Name}} {
              source { file = "{{folder[format.Name]}}", {{format.Settings}} }
              consumers.copy { type = file, path = "{{folder[format.Name]}}-copy", {{format.ConsumerSettings}} }
            }

            """;

    // The time runs from the first completed message to the last but one, which leaves out the waits for the next look
    // at the file, and for the pause that ends a last record of several lines.
    private static async Task<double> AppendAndWaitAsync(MqHost host, Format format, string path, long before)
    {
        var text = new StringBuilder();
        for (var n = 0; n < Records; n++)
            text.Append(format.Record(n));
        await File.AppendAllTextAsync(path, text.ToString());

        var first = await WaitForCompletedAsync(host, format, before + 1);
        var clock = Stopwatch.StartNew();
        var last = await WaitForCompletedAsync(host, format, before + Records - 1);
        var rate = (last - first) / clock.Elapsed.TotalSeconds;
        if (await WaitForCompletedAsync(host, format, before + Records) != before + Records)
            throw new InvalidOperationException($"The format {format.Name} gave too many messages.");
        return rate;
    }

    private static async Task<long> WaitForCompletedAsync(MqHost host, Format format, long count)
    {
        while (true)
        {
            var completed = (await host.Queue.GetAsync($"../{format.Name}")).GetProperty("completed").GetInt64();
            if (completed >= count)
                return completed;
            await Task.Delay(20);
        }
    }

    private sealed record Format(string Name, string Settings, string Start, Func<int, string> Record)
    {
        public string ConsumerSettings { get; init; } = "";
    }
}
