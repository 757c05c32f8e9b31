using System.Text;
using Mq.Host.Configuration;
using Mq.Host.Formats;
using Mq.Host.Tests.Formats;
using Mq.Testing;

namespace Mq.Host.Tests.Text;

/// <summary>MQ_FUZZ sets how many inputs each test tries.</summary>
public class FuzzTests
{
    private static readonly int Inputs = LongForm.Setting("MQ_FUZZ") ?? 1500;

    [Fact]
    public void A_mangled_configuration_loads_or_is_refused_in_one_line()
    {
        using var folder = new TempFolder();
        var samples = Directory.GetFiles(Checkout.PathOf("hocon"), "*.conf").Order().Select(File.ReadAllBytes).ToList();
        var (random, loaded) = (new Random(1), 0);
        for (var i = 0; i < Inputs; i++)
        {
            File.WriteAllBytes(folder["mq.conf"], Mangle(random, samples[i % samples.Count]));
            var error = Record.Exception(() => HostConfig.Load(folder["mq.conf"], null).DrawGraphs());
            Assert.True(
                error is null || (error is ConfigException && !error.Message.Contains('\n')),
                $"Input {i}: {error}"
            );
            loaded += error is null ? 1 : 0;
        }
        Assert.InRange(loaded, 1, Inputs - 1);
    }

    [Fact]
    public async Task Mangled_text_gives_numbered_lines_that_are_valid_within_the_limit_or_reported()
    {
        var random = new Random(2);
        Encoding[] encodings = [Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.UTF32];
        for (var i = 0; i < Inputs; i++)
        {
            var encoding = encodings[i % encodings.Length];
            var bytes = Mangle(
                random,
                [
                    .. i % 8 < 4 ? encoding.GetPreamble() : [],
                    .. encoding.GetBytes("café\r\n\n😀 Привет\rа long enough line to pass the limit\nend"),
                ]
            );
            var previous = 0L;
            foreach (var line in await new Reading(Reading.Lines, 30).RecordsAsync(bytes))
            {
                Assert.True(line.FirstLine > previous, $"Input {i}");
                Assert.True(
                    line.Problem is not null
                        || (line.Body.Length is > 0 and <= 30 && System.Text.Unicode.Utf8.IsValid(line.Body)),
                    $"Input {i}"
                );
                previous = line.FirstLine;
            }
        }
    }

    [Theory]
    [InlineData("Json", "[{\"a\": \"é\\\"\"},\n 1, [true,\r\n{\"b\": null}]]\n{\"c\":-1e3}")]
    [InlineData("Csv", "Title\n\na;b\n1;\"é\r\n\"\"x\"\n2;y\n3;z")]
    public async Task A_mangled_file_gives_valid_json_within_the_limit_or_problems(string format, string text)
    {
        var random = new Random(4);
        var reading = new Reading(Reading.Lines with { Format = Enum.Parse<InputFormat>(format) }, maxBytes: 30);
        var bodies = 0;
        for (var i = 0; i < Inputs; i++)
        {
            var encoding = i % 2 == 0 ? Encoding.UTF8 : Encoding.Unicode;
            try
            {
                var records = await reading.RecordsAsync(Mangle(random, encoding.GetBytes(text)), random.Next(1, 99));
                foreach (var record in records.Where(record => record.Problem is null))
                {
                    Assert.True(record.Body.Length <= 30, $"Input {i}");
                    System.Text.Json.JsonDocument.Parse(record.Body).Dispose();
                    bodies++;
                }
            }
            catch (InvalidHeaderException)
            {
                // That names the cause too.
            }
        }
        Assert.InRange(bodies, Inputs / 2, Inputs * 20);
    }

    [Fact]
    public void A_mangled_duration_or_id_is_refused_or_reads_back_the_same()
    {
        var random = new Random(3);
        for (var i = 0; i < Inputs; i++)
        {
            if (
                Durations.TryParse(
                    Encoding.UTF8.GetString(Mangle(random, "36499.25 days"u8.ToArray())),
                    out var duration
                )
            )
                Assert.True(
                    Durations.TryParse(Durations.Format(duration), out var again) && again == duration,
                    $"Input {i}"
                );
            if (
                MessageId.TryParse(
                    Encoding.UTF8.GetString(Mangle(random, "12-c3afd7645f97-1234567"u8.ToArray())),
                    out var id
                )
            )
                Assert.True(MessageId.TryParse($"{id}", out var same) && same == id, $"Input {i}");
        }
    }

    private static byte[] Mangle(Random random, byte[] sample)
    {
        var bytes = sample.ToList();
        for (var edits = random.Next(1, 4); edits > 0 && bytes.Count > 0; edits--)
        {
            var (at, from) = (random.Next(bytes.Count), random.Next(sample.Length));
            if (random.Next(2) == 0)
                bytes.RemoveRange(at, random.Next(Math.Min(12, bytes.Count - at) + 1));
            bytes.InsertRange(
                at,
                random.Next(3) switch
                {
                    0 => [(byte)random.Next(256)],
                    1 => random.GetItems("{}[]\"$.=,-09\n#\\"u8, random.Next(3)),
                    _ => sample[from..Math.Min(sample.Length, from + random.Next(40))],
                }
            );
        }
        return [.. bytes];
    }
}
