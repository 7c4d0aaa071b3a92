<?xml version='1.0' encoding='utf-8'?>
<!DOCTYPE LIGO_LW SYSTEM "http://ldas-sw.ligo.caltech.edu/doc/ligolwAPI/html/ligolw_dtd.txt">
<LIGO_LW>
	<Table Name="process:table">
		<Column Name="program" Type="lstring"/>
		<Column Name="version" Type="lstring"/>
		<Column Name="cvs_repository" Type="lstring"/>
		<Column Name="cvs_entry_time" Type="int_4s"/>
		<Column Name="comment" Type="lstring"/>
		<Column Name="is_online" Type="int_4s"/>
		<Column Name="node" Type="lstring"/>
		<Column Name="username" Type="lstring"/>
		<Column Name="unix_procid" Type="int_4s"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="end_time" Type="int_4s"/>
		<Column Name="jobid" Type="int_4s"/>
		<Column Name="domain" Type="lstring"/>
		<Column Name="ifos" Type="lstring"/>
		<Column Name="process_id" Type="int_8s"/>
		<Stream Name="process:table" Delimiter="," Type="Local">
			"gwpy-excesspower","0.1.0","",0,"",0,"","",0,1481873889,1481873889,0,"","H1",0
		</Stream>
	</Table>
	<Table Name="process_params:table">
		<Column Name="program" Type="lstring"/>
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="param" Type="lstring"/>
		<Column Name="type" Type="lstring"/>
		<Column Name="value" Type="lstring"/>
		<Stream Name="process_params:table" Delimiter="," Type="Local">
			"gwpy-excesspower",0,"--format-version","int_8s","1",
			"gwpy-excesspower",0,"--channel","lstring","H1:TEST",
			"gwpy-excesspower",0,"--unit","lstring","",
			"gwpy-excesspower",0,"--search","lstring","excesspower",
			"gwpy-excesspower",0,"--windows","real_8","2806.755070043521",
			"gwpy-excesspower",0,"--frange","char_v","[20.0, 102.4]",
			"gwpy-excesspower",0,"--bandwidths","char_v","[2.0, 512.0]",
			"gwpy-excesspower",0,"--min-duration","char_v","null",
			"gwpy-excesspower",0,"--max-duration","real_8","0.5",
			"gwpy-excesspower",0,"--far","real_8","0.0001",
			"gwpy-excesspower",0,"--confidence","char_v","null",
			"gwpy-excesspower",0,"--snr","char_v","null",
			"gwpy-excesspower",0,"--cluster","char_v","true",
			"gwpy-excesspower",0,"--method","lstring","long-fft",
			"gwpy-excesspower",0,"--statistic","lstring","power",
			"gwpy-excesspower",0,"--amplitude","char_v","null",
			"gwpy-excesspower",0,"--psd","char_v","null",
			"gwpy-excesspower",0,"--signal-spectrum","char_v","null",
			"gwpy-excesspower",0,"--noise-density","char_v","null",
			"gwpy-excesspower",0,"--injections","char_v","null",
			"gwpy-excesspower",0,"--segments","char_v","null",
			"gwpy-excesspower",0,"--vetoes","char_v","[[1000000025.0, 1000000026.0]]"
		</Stream>
	</Table>
	<Table Name="search_summary:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="shared_object" Type="lstring"/>
		<Column Name="lalwrapper_cvs_tag" Type="lstring"/>
		<Column Name="lal_cvs_tag" Type="lstring"/>
		<Column Name="comment" Type="lstring"/>
		<Column Name="ifos" Type="lstring"/>
		<Column Name="in_start_time" Type="int_4s"/>
		<Column Name="in_start_time_ns" Type="int_4s"/>
		<Column Name="in_end_time" Type="int_4s"/>
		<Column Name="in_end_time_ns" Type="int_4s"/>
		<Column Name="out_start_time" Type="int_4s"/>
		<Column Name="out_start_time_ns" Type="int_4s"/>
		<Column Name="out_end_time" Type="int_4s"/>
		<Column Name="out_end_time_ns" Type="int_4s"/>
		<Column Name="nevents" Type="int_4s"/>
		<Column Name="nnodes" Type="int_4s"/>
		<Stream Name="search_summary:table" Delimiter="," Type="Local">
			0,"standalone","","8.0.1.1","","H1",1000000000,0,1000000025,0,1000000003,0,1000000025,0,2,1,
			0,"standalone","","8.0.1.1","","H1",1000000026,0,1000000032,0,1000000026,0,1000000029,0,0,1
		</Stream>
	</Table>
	<Table Name="segment_definer:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="segment_def_id" Type="int_8s"/>
		<Column Name="ifos" Type="lstring"/>
		<Column Name="name" Type="lstring"/>
		<Column Name="version" Type="int_4s"/>
		<Column Name="comment" Type="lstring"/>
		<Stream Name="segment_definer:table" Delimiter="," Type="Local">
			0,0,"H1","EXCESSPOWER_ANALYSED",1,"time searched",
			0,1,"H1","EXCESSPOWER_SKIPPED_FILTER_EDGE",1,"filter edge",
			0,2,"H1","EXCESSPOWER_SKIPPED_VETOED",1,"vetoed"
		</Stream>
	</Table>
	<Table Name="segment_summary:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="segment_definer:segment_def_id" Type="int_8s"/>
		<Column Name="segment_sum_id" Type="int_8s"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="start_time_ns" Type="int_4s"/>
		<Column Name="end_time" Type="int_4s"/>
		<Column Name="end_time_ns" Type="int_4s"/>
		<Column Name="comment" Type="lstring"/>
		<Stream Name="segment_summary:table" Delimiter="," Type="Local">
			0,0,0,1000000000,0,1000000032,0,"",
			0,1,1,1000000000,0,1000000032,0,"",
			0,2,2,1000000000,0,1000000032,0,""
		</Stream>
	</Table>
	<Table Name="segment:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="segment_definer:segment_def_id" Type="int_8s"/>
		<Column Name="segment_id" Type="int_8s"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="start_time_ns" Type="int_4s"/>
		<Column Name="end_time" Type="int_4s"/>
		<Column Name="end_time_ns" Type="int_4s"/>
		<Stream Name="segment:table" Delimiter="," Type="Local">
			0,0,0,1000000003,0,1000000025,0,
			0,0,1,1000000026,0,1000000029,0,
			0,1,2,1000000000,0,1000000003,0,
			0,1,3,1000000029,0,1000000032,0,
			0,2,4,1000000025,0,1000000026,0
		</Stream>
	</Table>
	<Table Name="sngl_burst:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="ifo" Type="lstring"/>
		<Column Name="search" Type="lstring"/>
		<Column Name="channel" Type="lstring"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="start_time_ns" Type="int_4s"/>
		<Column Name="peak_time" Type="int_4s"/>
		<Column Name="peak_time_ns" Type="int_4s"/>
		<Column Name="central_freq" Type="real_4"/>
		<Column Name="peak_frequency" Type="real_4"/>
		<Column Name="duration" Type="real_4"/>
		<Column Name="bandwidth" Type="real_4"/>
		<Column Name="amplitude" Type="real_4"/>
		<Column Name="snr" Type="real_4"/>
		<Column Name="confidence" Type="real_4"/>
		<Column Name="chisq" Type="real_8"/>
		<Column Name="chisq_dof" Type="real_8"/>
		<Column Name="param_one_name" Type="lstring"/>
		<Column Name="param_one_value" Type="real_8"/>
		<Column Name="param_two_name" Type="lstring"/>
		<Column Name="param_two_value" Type="real_8"/>
		<Column Name="param_three_name" Type="lstring"/>
		<Column Name="param_three_value" Type="real_8"/>
		<Column Name="event_id" Type="int_8s"/>
		<Stream Name="sngl_burst:table" Delimiter="," Type="Local">
			0,"H1","excesspower","H1:TEST",1000000009,953125000,1000000009,997386217,36,38.432612,0.125,32,1.280747,20.449145,198.77635,426.1675109863281,8,"far",8.458554814263308e-84,"",0,"",0,0,
			0,"H1","excesspower","H1:TEST",1000000019,921875000,1000000019,998485208,36,38.601254,0.125,32,1.1501852,18.364521,158.94873,345.255615234375,8,"far",1.729387888978447e-66,"",0,"",0,1
		</Stream>
	</Table>
</LIGO_LW>
