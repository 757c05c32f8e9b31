using System.Globalization;
using System.Text;
using System.Text.Json;
using CsvHelper;
using CsvHelper.Configuration;
using Mq.Host.Formats;
using Mq.Host.Text;

namespace Mq.Host.Tests.Formats;

public sealed class CsvTests
{
    private static readonly InputOptions Csv = Reading.Lines with { Format = InputFormat.Csv };
    private static readonly string[] Orders =
    [
        """{"id":"007","name":"Zoë","note":"a, \"b\"; c\n\nd"}""",
        """{"id":"8","name":"5\" nail","note":""}""",
    ];

    private readonly Reading _reading = new(Csv);

    [Theory]
    [InlineData("id,name,note\n007,Zoë,NOTE\n8,5\" nail,\n")]
    [InlineData("id;name;note\n007;Zoë;NOTE\n8;5\" nail")]
    [InlineData("id\tname\tnote\n007\tZoë\tNOTE\n8\t5\" nail\t\n")]
    [InlineData("\n,,\n\"id\",\"name\",\"note\"\n\n007,Zoë,NOTE\n,,\n \n8,\"5\"\" nail\",\"\"\n\n")]
    [InlineData("id,name,note,,\n007,Zoë,NOTE,,\n8,5\" nail,,,,\n")]
    [InlineData("id, name, note\n007, Zoë, NOTE\n8, 5\" nail, \n")]
    [InlineData("sep=|\nid|name|note\n007|Zoë|NOTE\nid|name|note\n8|5\" nail|\n")]
    public async Task A_table_gives_the_same_objects_however_it_was_saved(string text)
    {
        await _reading.AlwaysGivesAsync(WithNote(text), Orders);
        Assert.Empty(_reading.Warnings);
    }

    [Theory]
    [InlineData("Orders\n", 2)]
    [InlineData("Orders;;\nMarch;;\n;;\n", 4)]
    [InlineData("# Orders, March, 2026, final\n", 2)]
    [InlineData("Exported;2026-03-01;\n", 2)]
    [InlineData("Account;12\nPeriod;March\n\n", 4)]
    public async Task A_title_is_passed_over_with_a_warning(string title, int headerLine)
    {
        await _reading.AlwaysGivesAsync(WithNote($"{title}id;name;note\n007;Zoë;NOTE\n8;5\" nail;\n"), Orders);
        Assert.Matches($"^Line {headerLine} is taken as the header.*--header-line 1", _reading.Warnings[0]);
    }

    [Theory]
    [InlineData("1,Al,5\n2,Bo,6\n", "a number for a name")]
    [InlineData("Report;March;\nname;2024;2025\nAl;1;2\n", "If it is a title")]
    [InlineData("id|name\n1|Al\n", "sep=|")]
    public async Task A_doubtful_header_gets_a_warning_unless_it_is_named(string text, string doubt)
    {
        await _reading.AllAsync(text);
        Assert.Contains(doubt, Assert.Single(_reading.Warnings));

        var named = new Reading(Csv with { HeaderLine = 1 });
        await named.AllAsync(text);
        Assert.Empty(named.Warnings);
    }

    [Fact]
    public async Task The_first_row_of_one_cell_gets_a_warning_and_a_year_as_a_name_gets_none()
    {
        Assert.Equal(3, (await _reading.AllAsync("name,2025\nAl,1\n(1 row)\nTime: 2 ms\n")).Count);
        Assert.StartsWith("The row in line 3 has only one cell.", Assert.Single(_reading.Warnings));
    }

    [Fact]
    public async Task A_title_is_not_taken_as_the_header_because_its_writer_pauses()
    {
        var file = new MemoryStream();
        var reader = new RecordReader(file, new InputContext(Csv, "input", MaxBytes: 200, _reading.Warnings.Add));
        file.Write("Orders\n"u8);
        file.Position = 0;
        Assert.Null(await reader.ReadAsync());
        Assert.Null(reader.TakeBuffered(InputEnd.Paused));

        var readSoFar = file.Position;
        file.Write("id,name\n1,Al\n"u8);
        file.Position = readSoFar;
        Assert.Equal("""{"id":"1","name":"Al"}""", Reading.Show((await reader.ReadAsync())!.Value));
    }

    [Fact]
    public async Task A_title_that_looks_like_a_header_is_named_with_the_option_that_passes_it_over()
    {
        const string Text = "from,to\n1,2\nid,name,total\n7,Al,5\n";
        Assert.Matches("line 3 has 3 cells.*header in line 1.*--header-line", (await _reading.AllAsync(Text))[1]);
        await new Reading(Csv with { HeaderLine = 3 }).AlwaysGivesAsync(Text, """{"id":"7","name":"Al","total":"5"}""");
        Assert.Equal(
            ["The file has no header in line 9."],
            await new Reading(Csv with { HeaderLine = 9 }).AllAsync(Text)
        );
    }

    [Theory]
    [InlineData("name\nAl\nSmith, Jo\nEve", """{"name":"Al"} {"name":"Smith, Jo"} {"name":"Eve"}""")]
    [InlineData("preis\n1,50\n2,30\n", """{"preis":"1,50"} {"preis":"2,30"}""")]
    [InlineData("name;price, EUR\nAl;1,50\n", """{"name":"Al","price, EUR":"1,50"}""")]
    [InlineData(",a\n0,x\n", """{"column1":"0","a":"x"}""")]
    [InlineData("a,a,a_2\n1,2,3\n", """{"a":"1","a_2_2":"2","a_2":"3"}""")]
    [InlineData("a,b\n x ,\u0001\\\n", """{"a":" x ","b":"\u0001\\"}""")]
    [InlineData("a,b,c\nx,y\nz,w\n", """{"a":"x","b":"y","c":""} {"a":"z","b":"w","c":""}""")]
    [InlineData("id;;\n1;;\n2;;\n", """{"id":"1"} {"id":"2"}""")]
    [InlineData("a,b\n", "")]
    [InlineData("", "")]
    public async Task Odd_tables_lose_no_cell(string text, string expected) =>
        Assert.Equal(expected, string.Join(' ', await _reading.AllAsync(text)));

    [Theory]
    [InlineData("1,Smith, Jo", "The row in line 3 has 3 cells")]
    [InlineData("1,\"say \"hi\" now\"", "The row in line 3 has text after a closing quote")]
    [InlineData("1,\"caf\u00e9\nx\"", "Line 3 is not valid utf-8")]
    [InlineData("1,\"123456789012345\n123456789012345\"", "The row in lines 3-4 is longer than the limit of 30")]
    [InlineData("1,12345678901234567890", "The row in line 3 is, as JSON, longer than the limit of 30")]
    [InlineData("1,\"123456789012345678901234567890\nx,y\nz\"", "Line 3 is longer than the limit of 30")]
    [InlineData("1,\"x\n12345678901234567890\"\"1234567890\"", "Line 4 is longer than the limit of 30")]
    public async Task A_bad_row_is_one_problem_and_the_next_row_is_read(string row, string problem)
    {
        var records = await new Reading(Csv, maxBytes: 30).AllAsync(Encoding.Latin1.GetBytes($"a,b\n0,x\n{row}\n2,z"));
        Assert.Equal(["""{"a":"0","b":"x"}""", records[1], """{"a":"2","b":"z"}"""], records);
        Assert.StartsWith(problem, records[1]);
    }

    [Fact]
    public async Task A_quote_that_is_never_closed_and_a_header_that_is_not_text_are_named()
    {
        Assert.Equal(
            ["The row in lines 2-3 opens a quote that is never closed."],
            await _reading.AllAsync("a,b\n1,\"x\n2,y\n")
        );
        var error = await Assert.ThrowsAsync<InvalidHeaderException>(() =>
            _reading.AllAsync(Encoding.Latin1.GetBytes("größe,b\n1,2\n"))
        );
        Assert.Contains("--encoding", error.Message);
    }

    [Theory]
    [InlineData(",")]
    [InlineData(";")]
    [InlineData("\t")]
    public async Task Random_tables_that_the_library_writes_read_back_the_same(string delimiter)
    {
        var random = new Random(6);
        string[] names = ["a", "b", "c"];
        var rows = Enumerable
            .Range(0, 300)
            .Select(row => names.Select(_ => RandomCell(random, row)).ToArray())
            .ToList();
        var text = new StringWriter();
        using (
            var csv = new CsvWriter(text, new CsvConfiguration(CultureInfo.InvariantCulture) { Delimiter = delimiter })
        )
        {
            foreach (var row in rows.Prepend(names))
            {
                Array.ForEach(row, csv.WriteField);
                csv.NextRecord();
            }
        }
        var records = await new Reading(Csv, 1 << 20).AllAsync(text.ToString());
        Assert.Equal(
            rows,
            records.Select(json => JsonSerializer.Deserialize<Dictionary<string, string>>(json)!.Values.ToArray())
        );
    }

    // Some cells are longer than the library's buffer.
    private static string RandomCell(Random random, int row) =>
        new string(random.GetItems<char>("x ,;\t\"\né", random.Next(row % 50 == 49 ? 9000 : 5))) + "1";

    private static string WithNote(string text) => text.Replace("NOTE", "\"a, \"\"b\"\"; c\n\nd\"");
}
